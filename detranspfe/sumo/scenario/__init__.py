"""Builds a runnable scenario from a description of streets."""
