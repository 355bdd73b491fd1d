"""That data to the description of streets."""
