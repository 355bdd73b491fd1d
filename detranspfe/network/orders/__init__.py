"""Stages in another order, or left out, with stage changes that are safe by construction."""
