"""From counts at stop lines to flows along routes."""
