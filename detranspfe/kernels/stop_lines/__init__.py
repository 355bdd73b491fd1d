"""One stop line by itself: its greens, its capacity and its analytic delay."""
