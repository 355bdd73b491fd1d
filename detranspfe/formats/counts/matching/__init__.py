"""Finds the junctions and links that count files speak of."""
