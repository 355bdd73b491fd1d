"""Splits flows on turns into routes. Each route uses up a turn or an end, so there are few."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

NEGLIGIBLE = 1e-5  # veh/h

Turn = tuple[int | None, int | None]  # links by number; None is outside the network


@dataclass
class _Remaining:
    flows: dict[Turn, float]
    into: dict[int | None, list[Turn]]
    out_of: dict[int | None, list[Turn]]
    junction_of: Sequence[str | int]

    def extend(self, links: list[int], forwards: bool) -> None:
        """Follows the heaviest turns from the last link to an end, and passes no junction twice."""
        passed = {self.junction_of[link] for link in links}
        while True:
            here = links[-1]
            turns = sorted((self.out_of if forwards else self.into)[here], key=self.flows.__getitem__)
            others = [turn[forwards] for turn in reversed(turns) if self.flows[turn] > NEGLIGIBLE]
            for other in others:
                if other is None:
                    return
                # One controller may run several stop lines in a row.
                same = self.junction_of[other] == self.junction_of[here]
                if self.junction_of[other] not in passed or (same and other not in links):
                    links.append(other)
                    passed.add(self.junction_of[other])
                    break
            else:
                return

    def make_end(self, link: int, flow: float, forwards: bool) -> None:
        """Where a route could only go round a loop, its traffic leaves, and as much joins again."""
        end: Turn = (link, None) if forwards else (None, link)
        for turn in (self.out_of if forwards else self.into)[link]:
            other = turn[forwards]
            if other is not None and self.flows[end] < flow:
                cut = min(self.flows[turn], flow - self.flows[end])
                self.flows[turn] -= cut
                self.flows[end] += cut
                self.flows[(None, other) if forwards else (other, None)] += cut


def routes_along(
    flows: dict[Turn, float], junction_of: Sequence[str | int]
) -> Iterator[tuple[list[int], float]]:
    """`flows` has both ends of every link, and balances at each.

    Light turns are taken first and extended along heavy ones. Taken last, they would be left with only each
    other, and make routes that zigzag or circle a block.
    """
    left = _Remaining(dict(flows), {}, {}, junction_of)
    for turn in flows:
        left.out_of.setdefault(turn[0], []).append(turn)
        left.into.setdefault(turn[1], []).append(turn)
    inner = sorted((turn for turn in flows if None not in turn), key=flows.__getitem__)
    for turn in [*inner, *left.out_of.get(None, ())]:
        while left.flows[turn] > NEGLIGIBLE:
            links = [link for link in reversed(turn) if link is not None]
            left.extend(links, forwards=False)
            links.reverse()
            left.extend(links, forwards=True)
            used = list(zip([None, *links], [*links, None], strict=True))
            flow = min(left.flows[step] for step in used if step == turn or left.flows[step] > NEGLIGIBLE)
            for link, forwards in ((links[0], False), (links[-1], True)):
                left.make_end(link, flow, forwards)
            for step in used:
                left.flows[step] -= flow
            yield links, flow
