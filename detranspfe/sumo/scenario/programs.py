"""Signal programs for a scenario that was built from streets. Each link has one signal, for all its lanes."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element, SubElement

from detranspfe.network.elements import Junction, Network, ProgramPhase
from detranspfe.network.phases import Phase
from detranspfe.network.plan import Plan, as_run, in_cycle, tidy
from detranspfe.network.streets import Streets
from detranspfe.streets.geometry import leg_of, ways_by_node
from detranspfe.streets.greens import Slot, greens_by_link
from detranspfe.sumo.programs.rings import nema_logic, ring_phases
from detranspfe.sumo.programs.times import seconds_text


@dataclass(frozen=True)
class Signal:
    controller: str
    index: int


def find_signals(streets: Streets, network: Network) -> dict[str, Signal]:
    """By link. At a node with signals every movement has one, even if it never shows red."""
    controller_of, own = network.junction_of_link(), defaultdict(list)
    for node, ways in ways_by_node(streets).items():
        links = [*(way.link for way in ways), *(crossing.link for crossing in streets.nodes[node].crossings)]
        if usual := next((controller_of[link] for link in links if link in controller_of), None):
            for link in links:
                own[controller_of.get(link, usual)].append(link)
    return {link: Signal(name, n) for name, links in own.items() for n, link in enumerate(links)}


def with_states(streets: Streets, network: Network) -> Network:
    """Each junction's `program` gets the green state of each of its phases."""
    signals, greens = find_signals(streets, network), greens_by_link(network.junctions.values())
    movements = {link: movement for link, _, _, movement in streets.movements()}
    links_of, over_walkers = defaultdict(list), set()
    for link, signal in signals.items():
        links_of[signal.controller].append(link)
    for node, ways in ways_by_node(streets).items():
        for crossing in streets.nodes[node].crossings:
            leg = leg_of(streets, node, streets.roads[crossing.road])
            turning = (way.link for way in ways if way.onto in leg)
            over_walkers |= {(link, slot) for link in turning for slot in greens[crossing.link].protected}

    def letter(link: str, phase: Phase) -> str:
        if link in phase.permitted:
            return "g"
        if link in phase.links:
            slot = Slot(phase.group, phase.ring, phase.position)
            return "g" if any(own == link and slot.overlaps(walk) for own, walk in over_walkers) else "G"
        if link in greens:
            return "s" if link in movements and movements[link].on_red else "r"
        return "s" if movements[link].sign == "stop" else "g" if network.links[link].gives_way else "G"

    def programmed(junction: Junction) -> Junction:
        states = {
            p.number: "".join(letter(link, p) for link in links_of[junction.id]) for p in junction.phases
        }
        return replace(
            junction, program=tuple(ProgramPhase(state, 0, name=str(n)) for n, state in states.items())
        )

    junctions = {name: programmed(own) if links_of[name] else own for name, own in network.junctions.items()}
    return replace(network, junctions=junctions)


def street_logics(
    streets: Streets, network: Network, plan: Plan, program_id: str, actuated: bool = False
) -> list[Element]:
    """Pretimed tlLogics. If `actuated`, NEMA controllers wherever SUMO's can run the rings."""
    network = with_states(streets, as_run(network, plan))
    crossings = {
        link: s.index for link, s in find_signals(streets, network).items() if network.links[link].is_crossing
    }
    logics = []
    for junction in (junction for junction in network.junctions.values() if junction.program):
        logic = nema_logic(junction, plan, program_id, actuated=True) if actuated else None
        logics.append(_pretimed(junction, plan, program_id, crossings) if logic is None else logic)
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
