"""The street paths that a scenario's traffic may take."""
