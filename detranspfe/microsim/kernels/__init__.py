"""One simulation in numba. A step is one second, so a speed is also the metres driven in it."""
