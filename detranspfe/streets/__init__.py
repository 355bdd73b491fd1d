"""Derives the model's links from a description of streets."""
