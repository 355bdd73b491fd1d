"""Route choice: the logit equilibrium and its solvers."""
