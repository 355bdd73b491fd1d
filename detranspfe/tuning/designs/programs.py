"""A design as an additional file for SUMO."""

from dataclasses import replace
from xml.etree import ElementTree

from detranspfe.network.actuation.programs import ActuatedProgram, actuated_program
from detranspfe.network.actuation.sites import Site
from detranspfe.network.elements import Junction
from detranspfe.network.plan import as_run
from detranspfe.sumo.programs.actuation import actuated_elements, ring_elements
from detranspfe.sumo.programs.detectors import stop_lanes
from detranspfe.sumo.programs.exporting import additional_text, program_elements
from detranspfe.sumo.reading.streets import Streets
from detranspfe.sumo.scenario.programs import street_logics, with_states
from detranspfe.sumo.scenario.studies import signal_ids, streets_to_build
from detranspfe.tuning.designs.scope import Scope
from detranspfe.tuning.designs.settings import Design, Setting, plan_of


class ProgramWriter:
    def __init__(self, scope: Scope, streets: Streets, step: float, program_id: str) -> None:
        self._scope, self._step, self._program_id = scope, step, program_id
        self._lanes, self._crossings = stop_lanes(streets), streets.footways.crossings
        self._built, self._signals = streets_to_build(scope.problem), signal_ids(scope.problem)

    def text(self, design: Design) -> str:
        changed = {name: setting for name, setting in design.items() if setting.mode != "existing"}
        junctions = {name: self._scope.junction(name, setting) for name, setting in changed.items()}
        pretimed = {}
        if self._built:
            network, plan = self._scope.network, plan_of(design, self._scope.network)
            pretimed = {
                own.get("id"): own for own in street_logics(self._built, network, plan, self._program_id)
            }
            programmed = with_states(self._built, as_run(network, plan)).junctions
            junctions = {
                name: replace(own, program=programmed[name].program) for name, own in junctions.items()
            }
        elements = []
        for name, junction in junctions.items():
            if design[name].mode == "fixed" and self._signals[name] in pretimed:
                elements.append(pretimed[self._signals[name]])
            elif junction.program:
                elements += self._elements(junction, design[name])
        return additional_text(elements)

    def _elements(self, junction: Junction, setting: Setting) -> list[ElementTree.Element]:
        signal, controller = self._signals[junction.id], setting.controller
        in_sumo, plan = replace(junction, id=signal), setting.alone(signal)
        if setting.mode == "fixed":
            return program_elements(in_sumo, plan, self._program_id)
        if junction.phases:
            limits = self._scope.limits(junction.id, setting)
            return ring_elements(in_sumo, plan, controller, limits, self._program_id)
        program = self._actuated(junction, setting)
        return actuated_elements(in_sumo, program, controller, self._site(signal), self._program_id)

    def actuated(self, name: str, setting: Setting) -> ActuatedProgram:
        """What `text` writes for an actuated junction that has a list of stages."""
        return self._actuated(self._scope.junction(name, setting), setting)

    def _actuated(self, junction: Junction, setting: Setting) -> ActuatedProgram:
        name = junction.id
        limits, bypasses = self._scope.limits(name, setting), self._scope.bypasses(name, setting)
        site = self._site(self._signals[name])
        return actuated_program(junction, setting.alone(name), setting.controller, limits, site, bypasses)

    def on_call(self, name: str, setting: Setting) -> list[int]:
        """The numbers of the stages that run only when someone calls for them."""
        bypasses = self._scope.bypasses(name, setting)
        greens = self.actuated(name, setting).greens if bypasses else ()
        return sorted({green.bypass.stage for green in greens if green.bypass})

    def _site(self, signal: str) -> Site:
        crossings = [crossing.signal_index for crossing in self._crossings if crossing.signal == signal]
        return Site(self._lanes.get(signal, ()), crossings, self._step)
