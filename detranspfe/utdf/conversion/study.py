"""A UTDF file as streets and an existing plan."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.grammar import Number
from detranspfe.network.plan import Plan
from detranspfe.network.streets import Streets
from detranspfe.spelling import did_you_mean, printable, shortened
from detranspfe.utdf.conversion.controllers import HOLD_CAUSES, existing_plan, hold_causes, junction_of
from detranspfe.utdf.conversion.roads import Roads, convert_roads
from detranspfe.utdf.conversion.selection import Selection, select
from detranspfe.utdf.reading.controllers import Controller, read_controller
from detranspfe.utdf.reading.layout import Layout, read_layout
from detranspfe.utdf.reading.records import DATA
from detranspfe.utdf.reading.sections import UtdfFile


@dataclass(frozen=True)
class Study:
    streets: Streets
    plan: Plan
    # How they came about, for the summary.
    layout: Layout
    selection: Selection
    controllers: dict[str, Controller]
    roads: Roads
    held: dict[str, list[str]]  # the causes, by controller


def convert(file: UtdfFile, signals: Sequence[str] | None = None, retime: Collection[str] = ()) -> Study:
    layout = read_layout(file)
    selection = select(file, layout, signals)
    stated = {name: read_controller(file, name, nodes) for name, nodes in selection.controllers.items()}
    phases = {node: {p.number: p for p in c.junction.phases} for c in stated.values() for node in c.nodes}
    roads = convert_roads(file, layout, selection.junctions, phases)
    controllers = {
        name: replace(controller, nodes=nodes)
        for name, controller in stated.items()
        if (nodes := tuple(node for node in controller.nodes if node in roads.greens))
    }
    if not controllers:
        raise InputError(Finding("no signals: no node of TYPE 0 has both lanes and phases", str(file.path)))
    _check_retime(retime, controllers)
    held = {name: causes for name, c in controllers.items() if (causes := hold_causes(c, roads, retime))}
    plan = existing_plan(controllers)
    junctions = {name: junction_of(file, c, roads, plan, name in held) for name, c in controllers.items()}
    defaults = Streets("", {}, {}, {})
    spacing = file.network.number("vehLength", DATA, Number(3 / layout.metres, 30 / layout.metres))
    streets = Streets(
        printable(file.path.stem),
        roads.nodes,
        roads.roads,
        junctions,
        units="metric" if layout.metric else "us",
        base_saturation_flow=file.network.number_or(
            "DefFlow", DATA, Number(500, 3000), defaults.base_saturation_flow
        ),
        vehicle_spacing=spacing * layout.metres if spacing else defaults.vehicle_spacing,
    )
    # A held junction is itself marked as running twice.
    plan = replace(plan, twice=tuple(name for name in plan.twice if name not in held))
    return Study(streets, plan, layout, selection, controllers, roads, held)


def _check_retime(retime: Collection[str], controllers: dict[str, Controller]) -> None:
    nodes = {node for controller in controllers.values() for node in controller.nodes}
    for word in retime:
        if word not in HOLD_CAUSES and word not in nodes:
            hint = did_you_mean(word, HOLD_CAUSES) or f", nor one of {', '.join(HOLD_CAUSES)}"
            raise InputError(
                f"cannot retime {printable(shortened(word))}: it is not an imported signal{hint}"
            )
