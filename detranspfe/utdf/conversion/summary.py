"""What an import found, assumed, skipped and held, in words."""

import math
from collections import Counter
from collections.abc import Iterator

from detranspfe.formats.config.imported import Summary
from detranspfe.network.plan import tidy
from detranspfe.network.space import shortest_cycle
from detranspfe.spelling import counted, listed
from detranspfe.utdf.conversion.controllers import HOLD_CAUSES, SPECIAL_PHASES
from detranspfe.utdf.conversion.study import Study
from detranspfe.utdf.reading.controllers import ControlType
from detranspfe.utdf.reading.layout import NodeType

_WHY_HELD = {
    "locked": "Lock Timings is set",
    "uncoordinated": "they run free",
    "uncounted": "they have no volumes",
}
_MOST_HELD_NAMED = 300


def summarise(study: Study, gap_outs: bool) -> Summary:
    parts = _found(study), _assumed(study, gap_outs), _skipped(study), _held(study), _warnings(study)
    return Summary(*map(tuple, parts))


def _found(study: Study) -> Iterator[str]:
    streets, controllers = study.streets, study.controllers
    kinds = Counter(node.kind for node in streets.nodes.values())
    yield (
        f"{counted(kinds['signal'], 'signal')} on {counted(len(controllers), 'controller')}, "
        f"{len(controllers) - len(study.held):,} of them to retime"
    )
    bends = {point for road in streets.roads.values() for point in road.bends}
    others = {
        "unsignalised junction": kinds["priority"],
        "roundabout": kinds["roundabout"],
        "bend": len(bends),
    }
    if any(others.values()):
        yield listed(counted(number, noun) for noun, number in others.items() if number)
    groups = sum(len(lanes.groups) for lanes in study.roads.lanes.values())
    yield (
        f"{counted(len(list(streets.movements())), 'movement')} in {counted(groups, 'lane group')}, with "
        f"{sum(streets.volumes().values()):,.0f} veh/h at stop lines; lengths in {streets.length_unit[0]}"
    )
    cycles = Counter(controller.cycle for controller in controllers.values() if controller.coordinated)
    if cycles:
        yield f"cycles of {listed(f'{cycle:g} s ({number})' for cycle, number in cycles.most_common())}"
    if shared := [name for name, controller in controllers.items() if len(controller.nodes) > 1]:
        yield f"controllers that run several nodes: {listed(shared)}"
    for name, kind in zip(SPECIAL_PHASES.values(), ("pedestrian-only", "hold"), strict=True):
        if found := [j.id for j in streets.controllers.values() if any(p.name == name for p in j.phases)]:
            yield f"{kind} phases at {listed(found)}"


def _assumed(study: Study, gap_outs: bool) -> Iterator[str]:
    controllers, junctions = study.controllers, study.streets.controllers
    yield "flows are Volume × Growth / PHF; where counts do not balance, traffic joins or leaves on the link"
    if actuated := sum(c.control_type != ControlType.PRETIMED for c in controllers.values()):
        how = "using every split in full; --actuated optimises for phases that gap out"
        if gap_outs:
            how = "mainly with phases that gap out, and on no cycle longer than today's (cycle.max)"
        yield f"{counted(actuated, 'actuated controller')} modelled as fixed-time, {how}"
    if halves := [name for name, j in junctions.items() if j.double_cycle or name in study.plan.twice]:
        longer = {tidy(2 * controllers[name].cycle) for name in halves}
        yield f"half cycles of {listed(f'{cycle:g} s' for cycle in sorted(longer))} at {listed(halves)}"
    if short := [name for name, c in controllers.items() if c.short_phases and name not in study.held]:
        yield f"a split already below its minimum or pedestrian time may stay, not shrink: {listed(short)}"
    needed = {name: shortest_cycle(junction) for name, junction in junctions.items() if not junction.held}
    if tight := [f"{name} ({cycle} s)" for name, cycle in needed.items() if cycle > controllers[name].cycle]:
        yield f"new splits are whole seconds, so these need a longer cycle than today's: {listed(tight)}"
    if any(
        phase.name == SPECIAL_PHASES["HOLD"] for j in junctions.values() if not j.held for phase in j.phases
    ):
        yield "a hold phase never gets less than today's split"
    if study.roads.uncounted:
        yield f"flows at nodes with no volumes follow from their neighbours': {listed(study.roads.uncounted)}"
    signalled = (move for _, road, _, move in study.streets.movements() if road.node in study.roads.greens)
    if derived := sum(move.saturation_flow is None for move in signalled):
        yield f"{counted(derived, 'movement')} with no SatFlow, for which it is derived from the lanes"
    yield "the search may give signals cycles of their own; set vary.cycles to false for one common cycle"


def _skipped(study: Study) -> Iterator[str]:
    nodes, types = study.streets.nodes, study.layout.types
    if left_out := study.selection.left_out:
        yield f"{counted(len(left_out), 'signal')} not asked for"
    kinds = {node: nodes[node].kind if node in nodes else "end" for node in types if node not in left_out}
    if idle := [
        node for node, kind in kinds.items() if types[node] == NodeType.SIGNAL and kind == "priority"
    ]:
        yield f"signals with no phases, through which traffic flows freely: {listed(idle)}"
    if not left_out:
        plain = (NodeType.EXTERNAL, NodeType.BEND)
        if bare := [node for node, kind in kinds.items() if types[node] not in plain and kind == "end"]:
            yield f"junctions with no lanes, at which the streets end: {listed(bare)}"
    yield "detectors; and bus stops, parking, bicycles and pedestrians, beyond their part in SatFlow"


def _held(study: Study) -> Iterator[str]:
    for cause in HOLD_CAUSES:
        if names := [name for name, causes in study.held.items() if cause in causes]:
            way_on = f"import with --retime {cause}, or with their ids, to retime them"
            yield f"{listed(names, _MOST_HELD_NAMED)}: {cause} ({_WHY_HELD[cause]}); {way_on}"


def _warnings(study: Study) -> Iterator[str]:
    if len(study.held) == len(study.controllers):
        yield "every signal is held, so a search will change nothing; see --retime"
    if len(parts := study.selection.parts) > 1:
        sets = "; ".join(listed(part) for part in parts)
        yield f"no street joins these sets of signals; list those between them to coordinate them: {sets}"
    roads = study.streets.roads
    impossible = [
        f"{group.owner.column} at node {roads[road].node} ({lanes.flow(group):,.0f} veh/h)"
        for road, lanes in study.roads.lanes.items()
        for group in lanes.groups
        if lanes.flow(group) > (group.owner.saturation_flow or math.inf)
    ]
    if impossible:
        yield f"check these volumes, which exceed their saturation flow: {listed(impossible, 5)}"
    misfits = [
        f"{group.owner.column} at node {roads[road].node} "
        f"({lanes.flow(group):.0f}, not {group.owner.group_flow:g})"
        for road, lanes in study.roads.lanes.items()
        for group in lanes.misfits()
    ]
    if misfits:
        yield f"the volumes do not give the file's Lane Group Flow for {listed(misfits, 5)}"
