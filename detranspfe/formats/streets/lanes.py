"""Lanes as they are typed: `L(40) T TR` is a left-turn bay of 40 m, a through lane and a shared lane."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from detranspfe.formats.text.grammar import Known, Schema
from detranspfe.formats.text.source import Node
from detranspfe.network.streets import TURNS, Lane
from detranspfe.spelling import shortened

MOST_LANES = 12

_TURN = re.compile("U|L2|L|T|R2|R")
_LANE = re.compile(rf"((?:{_TURN.pattern})+|-)(?:\(([0-9]{{1,6}}(?:\.[0-9]{{1,9}})?)\))?")
_HOW = (
    "list them from left to right with their turns (L, T, R, U), and a bay's length in brackets: L(40) T TR"
)


@dataclass(frozen=True)
class Lanes:
    """Reads a number of lanes, or the lanes themselves. A bay's length stays in the file's unit."""

    def read(self, node: Node, what: str, known: Known) -> int | tuple[Lane, ...] | None:
        items = node.value if isinstance(node.value, list) else [node]
        words = re.findall(
            r"[^\s,|]+", re.sub(r"\s+(?=\()", "", " ".join(item.text or "?" for item in items))
        )
        if len(words) == 1 and re.fullmatch("[0-9]{1,9}", words[0]):
            if 1 <= int(words[0]) <= MOST_LANES:
                return int(words[0])
            node.fault(f"{what} must number from 1 to {MOST_LANES}; leave out an approach that has none")
            return None
        lanes = []
        for word in words[: MOST_LANES + 1] or ["?"]:
            match = _LANE.fullmatch(word.upper())
            turns = _TURN.findall(match[1]) if match else []
            if not match or len(set(turns)) < len(turns) or (match[2] and not float(match[2])):
                found = "" if word == "?" else f"{shortened(word)} is not a lane, so "
                node.fault(f"{found}{what} cannot be read; {_HOW}")
                return None
            lanes.append(Lane(tuple(sorted(turns, key=TURNS.index)), float(match[2]) if match[2] else None))
        if fault := _fault(lanes):
            node.fault(f"{what} {fault}")
            return None
        return tuple(lanes)

    def schema(self) -> Schema:
        return {"type": ["string", "integer", "array"], "examples": ["L(40) T TR", "LTR", 2]}


def _fault(lanes: Sequence[Lane]) -> str | None:
    if len(lanes) > MOST_LANES:
        return f"are over the limit of {MOST_LANES}"
    if all(lane.bay for lane in lanes):
        return "are all bays; at least one must run the whole road"
    # A U-turn is on the left or the right, by the driving side.
    ranks = [turns for lane in lanes if (turns := [TURNS.index(turn) for turn in lane.turns if turn != "U"])]
    if any(min(left) > max(right) for left, right in itertools.pairwise(ranks)):
        return "cross each other; list them from the driver's left to right, as in L T R"
    return None


def lanes_text(lanes: Sequence[Lane], metres: float) -> str | int:
    if not any(lane.turns or lane.bay for lane in lanes):
        return len(lanes)
    return " ".join(
        ("".join(lane.turns) or "-") + (f"({round(lane.bay / metres, 2):g})" if lane.bay else "")
        for lane in lanes
    )
