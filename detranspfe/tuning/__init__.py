"""Finishes the search in SUMO: the model proposes, and simulations correct it."""
