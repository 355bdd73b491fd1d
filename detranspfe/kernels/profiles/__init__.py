"""Cyclic flow profiles: platoons, discharge, queues and the road that they take up."""
