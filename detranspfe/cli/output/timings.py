"""A plan's timing sheet, and the turns that it leaves to give way."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence

import click

from detranspfe.analysis import timing_sheet as sheet
from detranspfe.cli.output.tables import WIDEST_PADDING, print_table
from detranspfe.network.elements import Junction, Network
from detranspfe.network.master import counted_from_master
from detranspfe.network.orders.permitted_turns import permitted_turns
from detranspfe.network.plan import Plan, as_run
from detranspfe.network.problem import Problem
from detranspfe.network.splits import Timing, timing_of
from detranspfe.spelling import counted, printable

_LINE = 100


def print_timing_sheet(problem: Problem, plan: Plan, flows: Sequence[float]) -> None:
    """In seconds. `flows` follow the order of the network's links."""
    network = problem.network
    plan = counted_from_master(network, plan, problem.existing_plan)
    junctions = as_run(network, plan).junctions.values()
    rows = [row for own in junctions if not own.phases for row in _stage_rows(network, own, plan)]
    header = ["junction", "stage", "start", "green", "intergreen", "links"]
    click.secho(f"Timings in seconds, on a cycle of {plan.cycle} s", bold=True)
    if rows:
        print_table(header, rows)
    if with_rings := [junction for junction in junctions if junction.phases]:
        for junction in with_rings:
            _print_rings(network, junction, plan)
        actuated = any(junction.control == "actuated" for junction in with_rings)
        _print_paragraph(f"{sheet.FORCE_OFFS} A link in brackets gives way. {sheet.ACTUATED * actuated}")
    print_permitted_turns(network, plan, dict(zip(network.links, flows, strict=True)))


def _notes(network: Network, junction: Junction, plan: Plan) -> list[str]:
    notes = sheet.how_it_runs(network.junctions[junction.id], junction, plan)
    return [*notes, *filter(None, [sheet.shortfalls(junction, plan), sheet.traps(junction, network, plan)])]


def _stage_rows(network: Network, junction: Junction, plan: Plan) -> Iterator[list[object]]:
    name, timing = junction.id, timing_of(junction, plan)
    notes = [f"cycle {sheet.seconds(plan.cycles[name])} s"] if name in plan.cycles else []
    if junction.reference:
        notes.append(f"offset {sheet.seconds(timing.offset)} s to {sheet.reference_in_words(junction)}")
    notes = [*filter(None, [junction.name]), *notes, *_notes(network, junction, plan)]
    label = f"{name} ({', '.join(notes)})" if notes else name
    # A long label has a line to itself, so that it does not push its row out of the columns.
    if notes and len(label) > WIDEST_PADDING:
        yield [label, *[None] * 5]
        label = ""
    timings = zip(junction.sequence, plan.stage_starts[name], plan.greens(junction), strict=True)
    if name in plan.twice:  # one run stands for two that are alike
        timings = zip(junction.sequence, timing.starts, timing.greens, strict=False)
    for index, (stage, *times) in enumerate(timings):
        number, links = junction.numbers[index % len(junction.stages)], ", ".join(stage.links)
        traffic = links if len(links) <= WIDEST_PADDING else counted(len(stage.links), "link")
        traffic = f"{stage.name}: {traffic}" if stage.name else traffic
        yield ["" if index else label, number, *map(sheet.seconds, times), stage.intergreen, traffic]


def _print_rings(network: Network, junction: Junction, plan: Plan) -> None:
    timing, notes = timing_of(junction, plan), _notes(network, junction, plan)
    title = f"Junction {junction.id}" + (f", {junction.name}" if junction.name else "")
    click.secho("\n" + printable(f"{title} ({', '.join(notes)})" if notes else title), bold=True)
    click.echo(
        f"Cycle {sheet.seconds(timing.cycle)} s, offset {sheet.seconds(timing.offset)} s "
        f"to {sheet.reference_in_words(junction)}"
    )
    for line in ring_diagram(junction, timing):
        click.echo(line)
    columns = sheet.phase_columns(junction, timing) | {"links": sheet.phase_traffic(junction, timing)}
    print_table(list(columns), zip(*columns.values(), strict=True))


def ring_diagram(junction: Junction, timing: Timing) -> list[str]:
    """A line a ring, with each phase and its split. A double bar is a barrier."""
    phases = junction.phases * 2
    lines = {ring: f"ring {ring} " for ring in sorted({phase.ring for phase in phases})}
    for rings in (rings for rings in junction.groups if rings[0][0] < len(timing.splits)):
        texts = {
            phases[ring[0]].ring: " | ".join(
                f"P{phases[k].number} {sheet.seconds(timing.splits[k])} s" for k in ring
            )
            for ring in rings
        }
        for ring in lines:
            lines[ring] += f"|| {texts.get(ring, '').ljust(max(map(len, texts.values())))} "
    return [f"{line}||" for line in lines.values()]


def print_permitted_turns(network: Network, plan: Plan, flows: Mapping[str, float]) -> None:
    if not (turns := permitted_turns(network, plan, flows)):
        return
    columns = {"junction": [turn.junction for turn in turns], **sheet.turn_columns(turns)}
    click.echo()
    title = "Protected turns that became permitted, for an engineer to approve; flows in veh/h"
    print_table(list(columns), zip(*columns.values(), strict=True), title)
    _print_paragraph(sheet.TO_APPROVE)


def _print_paragraph(text: str) -> None:
    click.echo("\n" + textwrap.fill(text, _LINE))
