"""`detranspfe check`: validate and describe the inputs."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from detranspfe.cli import options
from detranspfe.cli.output.tables import print_table
from detranspfe.spelling import counted, printable

if TYPE_CHECKING:
    from detranspfe.network.problem import Problem


@click.command()
@options.config_argument
@click.option(
    "--all", "everything", is_flag=True, help="Show what was derived at every junction of large streets."
)
@options.set_option
def check(config: Path, everything: bool, overrides: tuple[str, ...]) -> None:
    """Validate and describe the inputs, and run nothing.

    What is legal but suspect gets a warning, which leaves the exit status at 0.
    """
    from detranspfe.cli.output.streets import print_derivation
    from detranspfe.formats.checks.plausibility import implausible_inputs
    from detranspfe.formats.config.problem_files import load_inputs
    from detranspfe.formats.streets.reading import StreetsFile

    inputs = load_inputs(config, overrides)
    warnings = list(implausible_inputs(inputs))
    for warning in warnings:
        click.echo(str(warning), err=True)
    problem = inputs.config.problem
    if isinstance(file := inputs.network_file, StreetsFile):
        print_derivation(file.streets, problem.network, file.flows, everything)
    counts = [("Counts" * (not n), line) for n, line in enumerate(file.counts.summary if file.counts else ())]
    print_table(["", ""], [*_description(problem), *counts], problem.network.name)
    doubts = f", with {counted(len(warnings), 'warning')}" if warnings else ""
    click.echo(f"\n{printable(str(config))} is valid{doubts}.")


def _description(problem: "Problem") -> Iterator[tuple[str, str]]:
    from detranspfe.network.elements import PEDESTRIAN
    from detranspfe.search.budget import simulations
    from detranspfe.search.layouts.freedom import cycle_bounds

    network, settings, sets = problem.network, problem.settings, problem.path_sets
    held = sum(bool(junction.held) for junction in network.junctions.values())
    stages = sum(len(junction.stages) for junction in network.junctions.values())
    signals = f"{counted(len(network.junctions), 'junction')} with {counted(stages, 'stage')}"
    yield "Signals", signals + (f"; {held} held at a fixed plan" if held else "")
    yield "Links", f"{counted(len(network.links), 'link')}, {len(network.junction_of_link())} under signals"
    driven = [item for item in sets if item.vehicle_class != PEDESTRIAN]
    pairs = counted(len({(item.origin, item.destination) for item in driven}), "origin-destination pair")
    scale = "" if settings.demand_scale == 1 else f", after scaling by {settings.demand_scale:g}"
    yield "Demand", f"{problem.vehicle_flow:.0f} veh/h over {pairs}{scale}"
    sizes = [len(item.paths) for item in sets]
    yield "Paths", f"{counted(sum(sizes), 'path')}, at most {max(sizes, default=0)} to choose from"
    choice = "logit" if settings.assignment.reroute else "fixed; logit on free-flow times"
    yield "Route choice", f"{choice}, dispersion {settings.assignment.dispersion:g} per second"
    cycles = cycle_bounds(problem)
    yield "Cycle", f"{cycles[0]} to {cycles[-1]} s"
    budget = settings.optimizer.evaluations
    effort = counted(budget, "evaluation") if budget else "with the default budget"
    yield "Optimiser", f"{settings.optimizer.name}, {effort}"
    if settings.microsim:
        runs = simulations(problem)
        yield "Refinement", f"{counted(runs, 'simulation')} of the vehicle model" if runs else "none"
    for role, name in (("Existing plan", settings.existing_plan), ("Start plan", settings.optimizer.start)):
        if name:
            yield role, name
