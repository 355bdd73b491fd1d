"""Refines a search's plan in the vehicle model. Its steps yield trials, and are sent their costs."""
