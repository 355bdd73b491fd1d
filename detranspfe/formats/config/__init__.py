"""Config files, and the problem that each describes."""
