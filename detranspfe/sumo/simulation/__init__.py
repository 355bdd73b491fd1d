"""Runs of the simulator, and the verdicts drawn from them."""
