"""SUMO's demand as plain data: who goes where, when, and in what vehicle."""
