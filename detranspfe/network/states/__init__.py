"""What each signal head shows under a plan, as the states of the controller's own program."""
