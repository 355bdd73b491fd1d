"""A UTDF file to plain data, with every input check."""
