"""Runs optimisers: their budgets, seeds, logs and checkpoints."""
