"""Which junctions are far enough apart to be changed at once, and the neighbourhood of each."""

from collections.abc import Iterable, Sequence

import numpy as np

from detranspfe.search.plans.limits import Reals
from detranspfe.search.plans.moves import Streets

_STRONG_SHARE = 0.12  # of a junction's ties


def neighbours_of(junctions: int, streets: Streets) -> list[list[int]]:
    """For each junction, those that matter to it or to which it matters, the most strongly tied first."""
    total = [0.0] * junctions
    for ends, tie in streets.items():
        for junction in ends:
            total[junction] += tie
    neighbours: list[list[int]] = [[] for _ in total]
    for (one, other), tie in sorted(streets.items(), key=lambda street: -street[1]):
        if tie >= _STRONG_SHARE * min(total[one], total[other]):
            neighbours[one].append(other)
            neighbours[other].append(one)
    return neighbours


class Team:
    """Junctions with no neighbour in common. Every other junction counts towards the nearest of them."""

    def __init__(self, members: Sequence[int], neighbours: Sequence[Sequence[int]]) -> None:
        self.members = members
        owner = {member: place for place, member in enumerate(members)}
        reached = list(members)
        for junction in reached:
            for other in neighbours[junction]:
                if other not in owner:
                    owner[other] = owner[junction]
                    reached.append(other)
        # A lone member answers for the whole index. The last share is that of no junction.
        stray = 0 if len(members) == 1 else len(members)
        self._owners = np.array([owner.get(junction, stray) for junction in range(len(neighbours) + 1)])

    def costs(self, shares: Reals) -> Reals:
        """From a column for each junction to one for each member."""
        costs = np.zeros((len(self.members) + 1, len(shares)))
        np.add.at(costs, self._owners, shares.T)
        return costs[:-1].T


def teams_of(junctions: Iterable[int], neighbours: Sequence[Sequence[int]]) -> list[Team]:
    """Each junction joins the first team that has room for it."""
    teams: list[tuple[list[int], set[int]]] = []
    for junction in junctions:
        around = {junction, *neighbours[junction]}
        team = next((team for team in teams if around.isdisjoint(team[1])), None)
        if team is None:
            teams.append(team := ([], set()))
        team[0].append(junction)
        team[1].update(around)
    return [Team(members, neighbours) for members, _ in teams]
