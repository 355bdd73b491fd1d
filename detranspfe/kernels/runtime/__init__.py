"""What the equations are written in: vectors, structs, atomics, and how they are compiled."""
