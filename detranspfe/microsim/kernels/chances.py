"""Random numbers from a state of 31 bits."""

from detranspfe.kernels.runtime.compiling import inline


@inline
def next_chance(chance: int) -> int:
    return (chance * 1664525 + 1013904223) & 0x7FFFFFFF


@inline
def share_of(chance: int) -> float:
    return chance * 2.0**-31
