"""Network and plan files."""
