"""When an actuated green ends or is passed by, in SUMO's expressions, with the detectors that they name."""

import hashlib
from collections.abc import Sequence
from xml.etree import ElementTree

from detranspfe.network.actuation.programs import Bypass, Ending
from detranspfe.network.actuation.sites import StopLane, Zone

_END_MARGIN = 0.1  # m; SUMO wants a zone to end inside its lane


class Rules:
    def __init__(self, lanes: Sequence[StopLane], owner: str) -> None:
        self._lengths = dict(lane.run_up[0] for lane in lanes)
        # An expression cannot hold the spaces and brackets that an id may.
        self._prefix = hashlib.sha256(owner.encode()).hexdigest()[:8]
        self.detectors: dict[Zone, ElementTree.Element] = {}

    def expression(self, ending: Ending) -> str:
        """With no call the green rests, up to its maximum."""
        if not ending.calling:
            return f"{self._count(ending.near)} = 0"
        calls = self._calls(ending)
        coming = f"{ending.platoon:g} * ({self._count(ending.coming)})" if ending.coming else "0"
        return f"{calls} > {ending.hold:g} * ({self._count(ending.near)}) + {coming}"

    def is_uncalled(self, bypass: Bypass) -> str:
        return f"{self._calls(bypass)} = 0"

    def _calls(self, rule: Ending | Bypass) -> str:
        return self._count(rule.calling) + "".join(f" + p:{index}" for index in rule.crossings)

    def _count(self, zones: Sequence[Zone]) -> str:
        for zone in (zone for zone in zones if zone not in self.detectors):
            self.detectors[zone] = ElementTree.Element(
                "laneAreaDetector",
                id=f"{self._prefix}.{len(self.detectors)}",
                lanes=" ".join(zone.lanes),
                pos=f"{zone.begin:.1f}",
                endPos=f"{max(_END_MARGIN, self._lengths[zone.lanes[-1]] - _END_MARGIN):.2f}",
                friendlyPos="true",
                period="86400",
                file="NUL",
            )
        return " + ".join(f"a:{self.detectors[zone].get('id')}" for zone in zones) or "0"
