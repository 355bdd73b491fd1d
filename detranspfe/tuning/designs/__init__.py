"""What is tried: a timing and a controller for each junction, and the changes that may be made to them."""
