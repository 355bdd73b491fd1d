"""Random trees of adjoining junctions. A branch is a group whose offsets can move together."""

from collections.abc import Mapping

import numpy as np


def spanning_forest(
    junctions: int, streets: Mapping[tuple[int, int], float], rng: np.random.Generator
) -> tuple[list[int], list[tuple[int, int]]]:
    """A random forest that favours strong ties: its junctions depth first, and each branch's span of them."""
    tree_of = list(range(junctions))
    neighbours: list[list[int]] = [[] for _ in tree_of]
    strength = dict(zip(streets, np.array([*streets.values()]) * rng.random(len(streets)) ** 2, strict=True))
    for ends in sorted(streets, key=strength.__getitem__, reverse=True):
        one, other = (_root(tree_of, junction) for junction in ends)
        if one != other:
            tree_of[one] = other
            neighbours[ends[0]].append(ends[1])
            neighbours[ends[1]].append(ends[0])
    place: dict[int, int] = {}
    branches = []
    stack = [(junction, False) for junction in rng.permutation(junctions).tolist()]
    while stack:
        junction, leaving = stack.pop()
        if leaving:
            branches.append((place[junction], len(place)))
        elif junction not in place:
            place[junction] = len(place)
            stack += [(junction, True), *((other, False) for other in neighbours[junction])]
    return list(place), branches


def _root(tree_of: list[int], junction: int) -> int:
    while tree_of[junction] != junction:
        tree_of[junction] = junction = tree_of[tree_of[junction]]
    return junction
