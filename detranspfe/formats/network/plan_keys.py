"""Every key of the plan file, with its range and meaning."""

from detranspfe.formats.network.keys import DURATION, FORMAT_KEY, NUMBERS, OWN_CYCLE, STARTS
from detranspfe.formats.text.grammar import Either, Flag, ListOf, MapOf, Number, Record, Shape, Text
from detranspfe.network.settings import LONGEST_CYCLE

_JUNCTION_ID = Text("junction")


def _by_stage(noun: str) -> Shape:
    times = Either({list: ListOf(DURATION, noun), dict: MapOf(Text(), DURATION, noun)})
    return MapOf(_JUNCTION_ID, times, "the timing of junction")


PLAN = Record(
    {
        "format": FORMAT_KEY,
        "cycle": (Number(2, LONGEST_CYCLE, whole=True), "The common cycle, in s."),
        "stage_starts": (
            MapOf(_JUNCTION_ID, STARTS, "the timing of junction"),
            "For each junction, the second at which each stage's green starts.",
        ),
        "greens": (_by_stage("green"), "In place of stage starts: the green of each stage, in s."),
        "splits": (_by_stage("split"), "In place of stage starts: each green with its intergreen, in s."),
        "offsets": (
            MapOf(_JUNCTION_ID, Number(-LONGEST_CYCLE, LONGEST_CYCLE), "the offset of junction"),
            "With greens or splits: the time of the first stage's start, or of the junction's reference.",
        ),
        "cycles": (
            MapOf(_JUNCTION_ID, OWN_CYCLE, "the cycle of junction"),
            "Junctions that run a cycle of their own, in s.",
        ),
        "orders": (
            MapOf(_JUNCTION_ID, NUMBERS, "the order of junction"),
            "The stages or phases that a junction runs, in running order. The others are left out.",
        ),
        "twice": (ListOf(_JUNCTION_ID, unique=True), "Junctions that run twice in the cycle."),
        "existing": (Flag(), "The plan runs today, so it stands even where it breaks a limit on greens."),
    },
    required=("cycle",),
    top=True,
)
