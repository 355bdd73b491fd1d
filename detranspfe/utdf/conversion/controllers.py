"""The file's controllers as junctions with rings, and the plan that they run today."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from detranspfe.network.elements import HeldPlan, Junction
from detranspfe.network.phases import Phase
from detranspfe.network.plan import Plan, stage_splits, tidy
from detranspfe.network.splits import both_runs
from detranspfe.utdf.conversion.roads import Roads
from detranspfe.utdf.reading.controllers import Controller, ControlType
from detranspfe.utdf.reading.movements import phases_named
from detranspfe.utdf.reading.sections import UtdfFile

HOLD_CAUSES = ("locked", "uncoordinated", "uncounted")
SPECIAL_PHASES = {"PED": "pedestrians", "HOLD": "hold"}  # the columns that name them, and their names here


def hold_causes(controller: Controller, roads: Roads, retime: Collection[str]) -> list[str]:
    """`retime` holds the causes that the user waives, and the signals for which all are waived."""
    if any(node in retime for node in controller.nodes):
        return []
    is_uncounted = any(node in roads.uncounted for node in controller.nodes)
    causes = zip(HOLD_CAUSES, (controller.locked, not controller.coordinated, is_uncounted), strict=True)
    return [cause for cause, applies in causes if applies and cause not in retime]


def existing_plan(controllers: Mapping[str, Controller]) -> Plan:
    """No record marks a half cycle. It is taken for one if no fewer controllers run twice that cycle."""
    counts = Counter(controller.cycle for controller in controllers.values() if controller.coordinated)
    twice = [
        name
        for name, controller in controllers.items()
        if controller.coordinated and counts[tidy(2 * controller.cycle)] >= counts[controller.cycle]
    ]
    cycles = {name: tidy(c.cycle * (1 + (name in twice))) for name, c in controllers.items()}
    starts = {
        name: both_runs(c.starts, c.cycle) if name in twice else c.starts for name, c in controllers.items()
    }
    coordinated = [cycles[name] for name, controller in controllers.items() if controller.coordinated]
    common = round(Counter(coordinated or cycles.values()).most_common(1)[0][0])
    own = {name: cycle for name, cycle in cycles.items() if cycle != common}
    return Plan(common, starts, own, twice=tuple(twice), existing=True)


def junction_of(file: UtdfFile, controller: Controller, roads: Roads, plan: Plan, is_held: bool) -> Junction:
    junction = controller.junction
    nodes = [roads.nodes[node] for node in controller.nodes]
    greens = {link: own for node in nodes for link, own in roads.greens.get(node.id, {}).items()}
    special = {
        number: name
        for column, name in SPECIAL_PHASES.items()
        for node in nodes
        for number in phases_named(file.lanes[node.id], column)
    }

    def served(phase: Phase, split: float) -> Phase:
        name = special.get(phase.number)
        return replace(
            phase,
            links=tuple(link for link, own in greens.items() if phase.number in own.protected),
            permitted=tuple(link for link, own in greens.items() if phase.number in own.opposed),
            name=name,
            # It keeps time for something that the file does not count, such as a train.
            min_split=split if name == SPECIAL_PHASES["HOLD"] else phase.min_split,
        )

    splits = stage_splits(junction, controller.cycle, controller.starts)
    return replace(
        junction,
        phases=tuple(map(served, junction.phases, splits)),
        name=" / ".join(dict.fromkeys(node.name for node in nodes if node.name)) or None,
        position=nodes[0].position,
        control="fixed" if controller.control_type == ControlType.PRETIMED else "actuated",
        held=HeldPlan(plan.cycle_of(junction.id), plan.stage_starts[junction.id]) if is_held else None,
        double_cycle=is_held and junction.id in plan.twice,
    )
