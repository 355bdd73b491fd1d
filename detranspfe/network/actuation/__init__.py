"""Signals whose detectors choose when each green ends, as both SUMO and the vehicle model run them."""
