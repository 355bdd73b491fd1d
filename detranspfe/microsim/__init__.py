"""The vehicle model: every trip of an imported scenario, second by second, on its lanes."""
