"""Bytes to values that remember where they were typed, and back."""
