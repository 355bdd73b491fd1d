"""What can be said of finished sweeps: statistics, comparisons, and the paper's tables."""
