"""The search for a layout: each junction's order, the stages it leaves out, and its cycle."""
