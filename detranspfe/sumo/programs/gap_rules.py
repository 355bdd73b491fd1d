"""When a gap-actuated green ends: once no vehicle is near its stop lines, and others wait."""

import hashlib
from collections.abc import Sequence
from xml.etree import ElementTree

from detranspfe.sumo.programs.detectors import StopLane
from detranspfe.sumo.reading.programs import GREEN

_CALL_METRES = 80.0  # from the stop line, within which a vehicle asks for green


class Rules:
    """Rules in SUMO's expressions, and the detectors that they name."""

    def __init__(self, lanes: Sequence[StopLane], states: Sequence[str], gap: float, owner: str) -> None:
        self._lanes, self._states, self._gap = lanes, states, gap
        # An expression cannot hold the spaces and brackets that an id may.
        self._prefix = hashlib.sha256(owner.encode()).hexdigest()[:8]
        self.detectors: dict[str, ElementTree.Element] = {}

    def gapped_out(self, state: str, following: str) -> str:
        return f"{self._count(self._ending(state, following), 'near')} = 0"

    def gapped_out_and_called(
        self, state: str, following: str, crossings: Sequence[int], platoon: float
    ) -> str:
        """With no call the green rests, up to its maximum."""
        stopped = [n for n, lane in enumerate(self._lanes) if not _flows(lane, state)]
        if not stopped:
            return self.gapped_out(state, following)
        calls = self._count(stopped, "far") + "".join(f" + p:{n}" for n in crossings if state[n] not in GREEN)
        ending = self._ending(state, following)
        coming = f"{platoon:g} * ({self._count(ending, 'far')})" if platoon and ending else "0"
        return f"{self.gapped_out(state, following)} and {calls} > {coming}"

    def _ending(self, state: str, following: str) -> list[int]:
        """The lanes whose green ends now, less those that a red turn blocks until another stage."""
        return [
            number
            for number, lane in enumerate(self._lanes)
            if any(state[n] in GREEN and following[n] not in GREEN for n in lane.indices)
            and (_flows(lane, state) or not any(_flows(lane, other) for other in self._states))
        ]

    def _count(self, lanes: Sequence[int], reach: str) -> str:
        names = [f"{self._prefix}.{number}.{reach}" for number in lanes]
        for name, lane in zip(names, (self._lanes[number] for number in lanes), strict=True):
            self.detectors[name] = lane.zone(
                name, self._gap * lane.speed if reach == "near" else _CALL_METRES
            )
        return " + ".join(f"a:{name}" for name in names) or "0"


def _flows(lane: StopLane, state: str) -> bool:
    return all(state[index] in GREEN for index in lane.indices)
