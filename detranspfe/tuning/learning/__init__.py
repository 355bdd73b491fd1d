"""What simulations teach: where time is lost, how the model errs, and what an untried design would lose."""
