"""The corridor file, and its long form, to and from a description of streets."""
