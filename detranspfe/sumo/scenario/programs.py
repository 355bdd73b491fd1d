"""Signal programs for a scenario that was built from streets. Each link has one signal, for all its lanes."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element, SubElement

from detranspfe.network.elements import Junction, Network, ProgramPhase
from detranspfe.network.orders.rings import runs_on
from detranspfe.network.phases import Phase
from detranspfe.network.plan import Plan, as_run, in_cycle, tidy
from detranspfe.network.states.rings import ring_phases
from detranspfe.network.streets import Streets
from detranspfe.streets.geometry import Way, leg_of, ways_by_node
from detranspfe.streets.greens import Slot, greens_by_link
from detranspfe.sumo.programs.nema_calls import stated_calls
from detranspfe.sumo.programs.rings import nema_logic
from detranspfe.sumo.programs.times import seconds_text
from detranspfe.sumo.scenario.drivers import STEP
from detranspfe.sumo.scenario.roadway import sumo_ids


@dataclass(frozen=True)
class Signal:
    controller: str  # the id of its tlLogic
    index: int


def find_signals(streets: Streets, network: Network) -> dict[str, Signal]:
    """By link. At a node with signals every movement has one, even if it never shows red."""
    controller_of, own = network.junction_of_link(), defaultdict(list)
    ids = sumo_ids(network.junctions)
    for node, ways in ways_by_node(streets).items():
        links = [*(way.link for way in ways), *(crossing.link for crossing in streets.nodes[node].crossings)]
        if usual := next((controller_of[link] for link in links if link in controller_of), None):
            for link in links:
                own[ids[controller_of.get(link, usual)]].append(link)
    return {link: Signal(name, n) for name, links in own.items() for n, link in enumerate(links)}


def with_states(streets: Streets, network: Network) -> Network:
    """Each junction's `program` gets the green state of each of its phases."""
    letters, links_of = _Letters(streets, network), defaultdict(list)
    for link, signal in find_signals(streets, network).items():
        links_of[signal.controller].append(link)
    junctions = dict(network.junctions)
    for name, own in sumo_ids(junctions).items():
        phases = junctions[name].phases if links_of[own] else ()
        states = {p.number: "".join(letters.shown(link, p) for link in links_of[own]) for p in phases}
        program = tuple(ProgramPhase(state, 0, name=str(number)) for number, state in states.items())
        junctions[name] = replace(junctions[name], program=program)
    return replace(network, junctions=junctions)


class _Letters:
    def __init__(self, streets: Streets, network: Network) -> None:
        greens = greens_by_link(network.junctions.values())
        self._walks: dict[str, list[Slot]] = defaultdict(list)  # of the crossing over which a link turns
        self._otherwise: dict[str, str] = {}  # what a link shows outside its phases
        for node, ways in ways_by_node(streets).items():
            for crossing in streets.nodes[node].crossings:
                leg = leg_of(streets, node, streets.roads[crossing.road])
                for way in (way for way in ways if way.onto in leg):
                    self._walks[way.link] += greens[crossing.link].protected
            on_red: list[Way] = []
            for way in ways:
                if way.link not in greens:
                    unsignalled = "g" if network.links[way.link].gives_way else "G"
                    self._otherwise[way.link] = "s" if way.movement.sign == "stop" else unsignalled
                # Two turns on red that meet would each wait for the other.
                elif way.movement.on_red and not any(way.crosses(o) or way.merges(o) for o in on_red):
                    self._otherwise[way.link] = "s"
                    on_red.append(way)

    def shown(self, link: str, phase: Phase) -> str:
        if link in phase.links:
            return "g" if any(map(Slot.of(phase).overlaps, self._walks[link])) else "G"
        return "g" if link in phase.permitted else self._otherwise.get(link, "r")


def street_logics(
    streets: Streets, network: Network, plan: Plan, program_id: str, actuated: bool = False
) -> list[Element]:
    """Pretimed tlLogics. If `actuated`, NEMA controllers wherever SUMO's can run the rings."""
    network = with_states(streets, as_run(network, plan))
    crossings = {
        link: s.index for link, s in find_signals(streets, network).items() if network.links[link].is_crossing
    }
    through = {link for link, _, turn, _ in streets.movements() if turn == "T"}
    logics, ids = [], sumo_ids(network.junctions)
    for junction in (junction for junction in network.junctions.values() if junction.program):
        # A pretimed controller's recalls say nothing of how it would run with detectors.
        calls = stated_calls(junction, crossings) if junction.control == "actuated" else ()
        # SUMO's controller would stop an overlap between its phases, which ruins an interchange.
        overlaps = (runs_on(junction, index, protected=True) for index in range(len(junction.phases)))
        is_nema = actuated and all(map(through.isdisjoint, overlaps))
        logic = nema_logic(junction, plan, program_id, True, calls, STEP) if is_nema else None
        logics.append(_pretimed(junction, plan, program_id, crossings) if logic is None else logic)
        logics[-1].set("id", ids[junction.id])
    return logics


def _pretimed(junction: Junction, plan: Plan, program_id: str, crossings: Mapping[str, int]) -> Element:
    """A crossing shows green only for its walk, and red from the start of the flashing don't-walk."""
    offset, phases = ring_phases(junction, plan)
    cycle, starts = plan.cycle_of(junction.id), plan.stage_starts[junction.id]
    walks = []
    for phase, start, green in zip(itertools.cycle(junction.phases), starts, plan.greens(junction)):
        opens = in_cycle(start - offset, cycle)
        closes = tidy(opens + min(green, max(green - phase.dont_walk, phase.walk)))
        walks += [(crossings[link], opens, closes) for link in phase.links if link in crossings]
    ends = list(map(tidy, itertools.accumulate(phase.duration for phase in phases)))
    logic = Element(
        "tlLogic", id=junction.id, type="static", programID=program_id, offset=seconds_text(offset)
    )
    for begin, end in itertools.pairwise(sorted({0, *ends, *(time for walk in walks for time in walk[1:])})):
        state = list(phases[sum(time <= begin for time in ends)].state)
        for index, _, _ in walks:
            state[index] = "G" if any(own == index and a <= begin < b for own, a, b in walks) else "r"
        SubElement(logic, "phase", duration=seconds_text(end - begin), state="".join(state))
    return logic
