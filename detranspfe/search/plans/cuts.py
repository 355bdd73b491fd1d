"""The ways to pass green from some stages of a junction to others.

A *cut* is one stage from each ring of a barrier group; in a list of stages it is one stage. Shifting all the
starts between two cuts lengthens the greens of one, shortens those of the other, and keeps every barrier.
"""

import functools
import itertools

Groups = tuple[tuple[tuple[int, ...], ...], ...]  # see `Junction.groups`

_MOST_SPLITS = 200  # all that two rings of six phases have


@functools.cache
def splits(groups: Groups) -> list[tuple[int, tuple[int, ...]]]:
    """(how many stage changes shift, the stages that start with them), from the fewest changes on."""
    cuts = [(group, cut) for group, rings in enumerate(groups) for cut in itertools.product(*rings)]
    # What has started by the time of each cut.
    started = [
        {k for rings in groups[:group] for ring in rings for k in ring}
        | {k for ring, last in zip(groups[group], cut, strict=True) for k in ring if k <= last}
        for group, cut in cuts
    ]
    stages = started[-1]
    followers = {ring[0] for _, *others in groups for ring in others}  # they change with the first ring
    found = set()
    for earlier, later in itertools.permutations(started, 2):
        if earlier < later:
            for shifted in (later - earlier, stages - (later - earlier)):
                found.add((len(shifted - followers), tuple(sorted(shifted))))
    return sorted(found)[:_MOST_SPLITS]
