"""The commands as Python functions. Only the names in `detranspfe/__init__.py` are public."""
