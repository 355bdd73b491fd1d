"""A design as an additional file for SUMO."""

from xml.etree import ElementTree

from detranspfe.sumo.programs.actuation import actuated_elements
from detranspfe.sumo.programs.detectors import stop_lanes
from detranspfe.sumo.programs.exporting import additional_text, program_elements
from detranspfe.sumo.reading.streets import Streets
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, Setting


class ProgramWriter:
    def __init__(self, scope: Scope, streets: Streets, program_id: str) -> None:
        self._scope, self._program_id = scope, program_id
        self._lanes, self._crossings = stop_lanes(streets), streets.footways.crossings

    def text(self, design: Design) -> str:
        return additional_text(
            part for name, setting in design.items() for part in self._elements(name, setting)
        )

    def _elements(self, name: str, setting: Setting) -> list[ElementTree.Element]:
        if setting.mode == "existing":
            return []
        junction, plan = self._scope.junction(name, setting), setting.alone(name)
        if setting.mode == "fixed":
            return program_elements(junction, plan, self._program_id)
        crossings = [crossing.signal_index for crossing in self._crossings if crossing.signal == name]
        limits, lanes = self._scope.limits(name, setting), self._lanes.get(name, ())
        return actuated_elements(
            junction, plan, setting.controller, limits, lanes, crossings, self._program_id
        )
