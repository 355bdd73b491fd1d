"""The order in which a program's phases run, which `next` may change."""

import itertools
from collections import deque
from collections.abc import Sequence

from detranspfe.formats.text.xml_stream import Element

Successors = Sequence[Sequence[int]]


def read_successors(phases: Sequence[Element]) -> list[list[int]]:
    """For each phase, those that may follow it."""
    successors = []
    for number, phase in enumerate(phases):
        names = [name for name in phase.get("next").split() if name != "-1"]
        if wrong := [name for name in names if not name.isdecimal() or int(name) >= len(phases)]:
            raise phase.error(f"`next` names phase {wrong[0]}, which does not exist")
        successors.append([int(name) for name in names] or [(number + 1) % len(phases)])
    return successors


def settled_loop(successors: Successors, start: int) -> tuple[list[int], list[int]]:
    """The phases that run once, and then the loop, if the first of any `next` phases is always taken."""
    visited: dict[int, int] = {}
    number = start
    while number not in visited:
        visited[number] = len(visited)
        number = successors[number][0]
    walk, entry = list(visited), visited[number]
    first = walk.index(min(walk[entry:]))
    return walk[:first], walk[first:] + walk[entry:first]


def serving_loop(successors: Successors, loop: list[int], served: Sequence[set[int]]) -> list[int]:
    """`loop`, or a longer one if it leaves out a movement that the controller serves on demand.

    `served` holds the signals with green in each phase. Every step is one that the controller may take.
    """
    home = loop[0]
    on_a_loop = [n for n in range(len(served)) if _way(successors, home, n) and _way(successors, n, home)]
    wanted = set().union(*(served[n] for n in on_a_loop))
    if wanted <= set().union(*(served[n] for n in loop)):
        return loop
    walk = [home]
    while waiting := wanted.difference(*(served[n] for n in walk)):
        ways = [_way(successors, walk[-1], n) for n in on_a_loop if served[n] & waiting]
        nearest = min(ways, key=len)
        walk += nearest
    return walk + _way(successors, walk[-1], home)[:-1]


def _way(successors: Successors, start: int, goal: int) -> list[int]:
    """The fewest phases after `start` that end in `goal`; none if it cannot be reached."""
    ways: dict[int, list[int]] = {}
    queue: deque[tuple[int, list[int]]] = deque([(start, [])])
    while queue and goal not in ways:
        number, way = queue.popleft()
        for following in successors[number]:
            if following not in ways:
                ways[following] = [*way, following]
                queue.append((following, ways[following]))
    return ways.get(goal, [])


def phase_at(durations: Sequence[float], position: float) -> tuple[int, float]:
    """The phase at this position in the list of all phases, and the time for which it has run."""
    position %= sum(durations)
    starts = list(itertools.accumulate(durations[:-1], initial=0.0))
    number = max(n for n, start in enumerate(starts) if start <= position)
    return number, position - starts[number]
