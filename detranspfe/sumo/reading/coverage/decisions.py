"""The form of the tables, and the causes of warnings."""

from collections.abc import Mapping
from enum import Enum
from fnmatch import fnmatchcase

from detranspfe.formats.text.xml_stream import parse_number

_TO_JUDGE = "`validate sumo` shows what that costs, and `tune sumo` corrects for it"
_TO_COUNT = "import with --simulate to take the demand from one SUMO run"
_FLAGS = dict.fromkeys(("true", "yes", "on", "x", "t"), 1.0) | dict.fromkeys(
    ("false", "no", "off", "-", "f"), 0.0
)


class Decision(Enum):
    """All but the first two are warnings, and hold the words that follow the names."""

    MODELLED = "modelled"
    HARMLESS = "harmless"
    DRIVERS = f"the discharge rates cover only SUMO's default Krauss drivers; {_TO_JUDGE}"
    SUBLANES = f"the discharge rates assume one file of vehicles in each lane; {_TO_JUDGE}"
    JUNCTIONS = f"the model has SUMO's default behaviour at signals and give-way lines; {_TO_JUDGE}"
    SPEEDS = f"the model has each lane's own speed limit, at all times; {_TO_JUDGE}"
    MESO = (
        "the model is of SUMO's microscopic simulation, and under mesosim signals have no effect at all "
        "without meso-junction-control"
    )
    ROUTES = f"SUMO may drive other routes than the model; {_TO_COUNT}"
    COUNT = f"SUMO may insert or remove vehicles that the files do not show; {_TO_COUNT}"
    LIMITS = "SUMO may hold back or drop vehicles, but the model counts all that are due"
    LAPS = "the model has one unbroken lap of each route, so it misses part of their way"
    CLIENT = "a TraCI client may change the traffic and the signals, and the files do not show how"
    UNREAD = "SUMO leaves those files unread, but the model has all that is in them; remove the option"
    UNSORTED = "SUMO drops these, so they are not counted; sort each route file by departure time"


# A run of SUMO settles these.
SHOWN_BY_A_RUN = (Decision.ROUTES, Decision.COUNT)


class Table:
    """Names by decision. `a.*` stands for a family, and `a=0` is no cause for a warning while it is 0."""

    def __init__(self, rows: Mapping[Decision, str]) -> None:
        entries = [
            (decision, *entry.partition("=")) for decision, row in rows.items() for entry in row.split()
        ]
        self._decisions = {name: decision for decision, name, _, _ in entries}
        self.neutral_values = {name: value for _, name, given, value in entries if given}
        self._families = [name for name in self._decisions if "*" in name]

    def decision(self, name: str) -> Decision | None:
        if name not in self._decisions:
            name = next((family for family in self._families if fnmatchcase(name, family)), name)
        return self._decisions.get(name)

    def warning(self, name: str, value: str = "?") -> Decision | None:
        decision = self.decision(name)
        if decision in (None, Decision.MODELLED, Decision.HARMLESS) or not value:
            return None
        neutral = self.neutral_values.get(name)
        return (
            None if neutral is not None and _meaning(value) in map(_meaning, neutral.split("|")) else decision
        )


def _meaning(text: str) -> float | str:
    number = _FLAGS.get(text.lower(), parse_number(text))
    return text if number is None else number
