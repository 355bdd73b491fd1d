"""Ways to make and change plans, which any optimiser may use."""
