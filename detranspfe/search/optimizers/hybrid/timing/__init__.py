"""The search for the cycle, greens and offsets of one layout."""
