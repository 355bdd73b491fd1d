"""SUMO's configs, nets and programs as plain data."""
