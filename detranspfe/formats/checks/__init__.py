"""Warnings about inputs that are legal."""
