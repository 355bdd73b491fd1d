"""Synchro's exchange format, UTDF 8: streets and a plan in, and a retimed copy out."""
