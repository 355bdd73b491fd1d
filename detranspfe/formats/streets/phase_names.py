"""The movements that a phase's usual name or number stands for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from detranspfe.formats.text.source import Node
from detranspfe.network.streets import HEADINGS, TURNS
from detranspfe.spelling import listed, shortened
from detranspfe.streets.geometry import Way

_APPROACHES = {
    **{heading: (heading,) for heading in HEADINGS},
    **{f"{side}BOUND": (f"{side[0]}B",) for side in ("NORTH", "EAST", "SOUTH", "WEST")},
    **dict.fromkeys(("EW", "WE", "EASTWEST"), ("EB", "WB")),
    **dict.fromkeys(("NS", "SN", "NORTHSOUTH"), ("NB", "SB")),
}
_TURN_WORDS = {"LEFT": "L", "RIGHT": "R", "THROUGH": "T", "THRU": "T", "AHEAD": "T", "STRAIGHT": "T"}
_WALKERS = ("PED", "PEDESTRIAN", "SCRAMBLE")
_FILLERS = ("AND", "TURN", "ALL", "ONLY")
_HOW = "write approaches (EW, NS, EB), their turns (EW left, EBL+WBL, NBR), or ped"
_CLOCKWISE = ("NB", "EB", "SB", "WB")
# Quarter turns from the heading of phase 2. The odd phases are the turns across traffic.
_NEMA_QUARTERS = {1: 2, 2: 0, 3: 3, 4: 1, 5: 0, 6: 2, 7: 1, 8: 3}


@dataclass
class Named:
    """Movements that come with a whole approach, and those that were named one by one."""

    with_approach: list[Way] = field(default_factory=list)
    singly: list[Way] = field(default_factory=list)
    walkers: bool = False

    @property
    def ways(self) -> list[Way]:
        return list({way.link: way for way in (*self.with_approach, *self.singly)}.values())


def nema_name(number: int, phase_2: str, drive_on: str) -> str:
    """With phase 2 eastbound, 1 is WBL, 4 is SB, 5 is EBL and 6 is WB."""
    heading = _CLOCKWISE[(_CLOCKWISE.index(phase_2) + _NEMA_QUARTERS[number]) % 4]
    return heading + ("L" if drive_on == "right" else "R") * (number % 2)


def movements_in(text: str, ways: Sequence[Way], node: Node, junction: str) -> Named:
    """`ways` are the junction's signalled movements. A word that names none is a fault at `node`."""
    named = Named()
    joined = re.sub(r"\b(E|N|EAST|NORTH) ?[-/] ?(W|S|WEST|SOUTH)\b", r"\1\2", text.upper())
    terms: list[tuple[str, tuple[str, ...], list[str]]] = []  # as typed, headings, turns
    bare = 0  # how many of the last terms a following `left` applies to
    for word in re.findall(r"[^\s+,&/_-]+", joined):
        singular = word.removesuffix("S")
        turn = _TURN_WORDS.get(singular, word if word in TURNS else None)
        if word in _APPROACHES:
            bare = 1 + (bare if terms and not terms[-1][2] else 0)
            terms.append((word, _APPROACHES[word], []))
        elif word[:2] in _APPROACHES and re.fullmatch(f"({'|'.join(TURNS)})+", word[2:]):
            terms.append((word, _APPROACHES[word[:2]], re.findall("[LR]2|.", word[2:])))
            bare = 0
        elif turn and bare:
            for _, _, turns in terms[-bare:]:
                turns.append(turn)
        elif singular in _WALKERS:
            named.walkers = True
        elif singular not in _FILLERS:
            node.fault(f"{shortened(text)} names no movements of junction {junction}; {_HOW}")
            return named
    for word, headings, turns in terms:
        own = [way for way in ways if way.road.heading in headings]
        found = [way for way in own if _goes_with(way, turns, own)] if turns else own
        if not found:
            known = listed((way.road.heading + way.turn for way in ways), 16)
            wanted = word[:2] + "".join(turns) if turns else word
            node.fault(f"junction {junction} has no signalled {wanted}; it has {known}")
        (named.singly if turns else named.with_approach).extend(found)
    if not terms and not named.walkers:
        node.fault(f"a phase of junction {junction} names no movements; {_HOW}")
    return named


def _goes_with(way: Way, turns: Sequence[str], others: Sequence[Way]) -> bool:
    """A U-turn goes with the turn across traffic, and a turn by the kerb with the through lane it shares."""
    if way.turn in turns:
        return True
    lanes = [lane for lane in way.road.lanes if way.turn in lane.turns]
    beside = {o.turn: o.kind for o in others if o.road is way.road and o.turn in turns}
    if way.kind == "kerb":
        return "T" in beside and all("T" in lane.turns for lane in lanes)
    return way.turn == "U" and "across" in beside.values()
