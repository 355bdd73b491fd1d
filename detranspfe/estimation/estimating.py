"""From a study and counts to a new study whose demand fits them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from detranspfe.analysis.compare_output import table_csv
from detranspfe.estimation import priors
from detranspfe.estimation.fitting import Fitted, fit, path_flows
from detranspfe.estimation.results import Estimate, tables
from detranspfe.estimation.traffic import Traffic
from detranspfe.formats.config.imported import write_without_loss
from detranspfe.formats.config.problem_files import Inputs, write_problem
from detranspfe.formats.counts.matching.catalogue import Catalogue
from detranspfe.formats.counts.options import read_options
from detranspfe.formats.counts.reading import counts_under
from detranspfe.formats.streets.reading import StreetsFile
from detranspfe.formats.tables.periods import Period
from detranspfe.formats.text.files import write_atomically
from detranspfe.formats.text.source import Node
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.counts.counted import Count, Counts
from detranspfe.network.counts.traffic import with_counts
from detranspfe.network.problem import Problem
from detranspfe.spelling import counted, listed
from detranspfe.streets.network import bare_network

_OVERLOADED = 1.1


def estimate(inputs: Inputs, counts_key: Node, folder: Path, fixed: bool = False) -> Estimate:
    """Writes the study, fit.csv and matrix.csv. With `fixed`, the counts become fixed flows instead."""
    problem = inputs.config.problem
    counts = _read(problem, counts_key)
    problem, notes = _in_periods_of(problem, counts), list(counts.summary)
    is_derived = isinstance(inputs.network_file, StreetsFile)
    if fixed:
        network, flows = with_counts(problem.network, counts)
        settings = problem.settings.model_copy(update={"demand_scale": 1.0, "periods": counts.periods})
        problem = replace(problem, network=network, settings=settings)
        traffic = Traffic(_with_lanes_for(problem, flows.flows) if is_derived else problem)
        fitted = Fitted.as_it_is(traffic, counts.counts)
        notes.append(f"Fixed flows; {counted(len(flows.uncounted), 'stop line')} had no count")
        notes += map(str, flows.imbalances[:5])
    else:
        if own := inputs.network_file.fixed:
            problem = priors.released(problem, own)
        if not (has_scale := priors.has_demand(problem)):
            problem = priors.with_even_demand(problem)
            notes.append("The study has no demand, so every pair of zones starts with the same")
        problem = priors.reaching(problem, counts.counts)
        if is_derived:  # the use of shared lanes follows the flows
            problem = _with_lanes_for(
                problem, _link_flows(fit(Traffic(problem), counts.counts, has_scale).problem)
            )
        traffic = Traffic(problem)
        fitted = fit(traffic, counts.counts, has_scale)
        notes += _notes(fitted, has_scale)
    result = fitted.problem
    if result.streets:
        volumes = {link: round(flow, 2) for link, flow in _link_flows(result).items()}
        result = replace(result, streets=result.streets.with_volumes(volumes))
    fit_table, matrix = tables(traffic, counts, fitted)

    def write(scratch: Path) -> None:
        write_problem(result, scratch)
        write_atomically(scratch / "fit.csv", table_csv(fit_table))
        write_atomically(scratch / "matrix.csv", table_csv(matrix))

    write_without_loss(folder, write)
    return Estimate(
        folder / "config.yaml", fit_table, matrix, tuple(notes), tuple(_warnings(result, counts, fixed))
    )


def _read(problem: Problem, node: Node) -> Counts:
    """A study imported from SUMO keeps its time window, if the counts cover it."""
    options, sumo = read_options(node), problem.settings.sumo
    if sumo and sumo.end:
        options = replace(options, usual_period=Period("", sumo.end - sumo.begin, begin=sumo.begin))
    return counts_under(options, Catalogue(problem.network, problem.streets), node)


def _in_periods_of(problem: Problem, counts: Counts) -> Problem:
    """The counts' own rise and fall replace the study's."""
    network, settings = problem.network, problem.settings
    if counts.periods:
        minutes = [period.minutes for period in settings.periods]
        scales = [period.scale * period.minutes / sum(minutes) for period in settings.periods]
        routes = tuple(
            replace(
                route,
                flow=route.flow * sum(map(float.__mul__, scales, route.period_scales))
                if scales and route.period_scales
                else route.flow,
                period_scales=(),
            )
            for route in network.routes
        )
        network, settings = (
            replace(network, routes=routes),
            settings.model_copy(update={"periods": counts.periods}),
        )
    return replace(problem, network=network, settings=settings)


def _link_flows(problem: Problem) -> dict[str, float]:
    links = [Count(link, ((link,),), 0.0) for link in problem.network.links]
    flows = Traffic(problem).crossings(links) @ path_flows(problem)
    return dict(zip(problem.network.links, flows.tolist(), strict=True))


def _with_lanes_for(problem: Problem, flows: Mapping[str, float]) -> Problem:
    assert problem.streets
    return replace(
        problem, network=replace(problem.network, links=bare_network(problem.streets, flows).links)
    )


def _notes(fitted: Fitted, has_scale: bool) -> Iterator[str]:
    if has_scale and abs(fitted.growth - 1) >= 0.005:
        yield f"The whole prior, seen or not, was first scaled by {fitted.growth:.2f} to the counts"
    if fitted.has_preferences:
        yield "No matrix fits with the model's own route choice, so routes have an `extra_time` that does"


def _warnings(problem: Problem, counts: Counts, fixed: bool) -> Iterator[str]:
    if problem.existing_plan is None:
        if not fixed and any(len(pair.paths) > 1 for pair in problem.path_sets):
            yield "the config has no existing_plan, so routes were chosen by free-flow times alone"
        return
    evaluation = Evaluator(problem).evaluate(problem.existing_plan)
    if not evaluation.converged:
        yield "the model did not converge under the existing plan, so the fitted flows may be a little off"
    saturation = dict(zip(evaluation.links.ids, evaluation.links.saturation.tolist(), strict=True))
    if full := [link for link in counts.flows if saturation[link] > _OVERLOADED]:
        yield (
            f"more was counted on {listed(full)} than the existing plan lets through; "
            "check the saturation flows, and that this plan ran during the counts"
        )
