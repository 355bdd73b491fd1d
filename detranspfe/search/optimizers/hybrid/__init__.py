"""The default optimiser, and all that only it uses."""
