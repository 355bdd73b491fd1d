"""From a study and counts to a new study whose demand fits them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from detranspfe.analysis.compare_output import table_csv
from detranspfe.estimation import priors
from detranspfe.estimation.fitting import Fitted, fit, path_flows
from detranspfe.estimation.periods import in_periods_of, with_period_flows
from detranspfe.estimation.results import Estimate, tables
from detranspfe.estimation.traffic import Traffic
from detranspfe.formats.config.imported import write_without_loss
from detranspfe.formats.config.problem_files import Inputs
from detranspfe.formats.config.problem_writing import write_problem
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
_MOST_NOTED = 10


def estimate(inputs: Inputs, counts_key: Node, folder: Path, fixed: bool = False) -> Estimate:
    """Writes the study, fit.csv and matrix.csv. With `fixed`, the counts become fixed flows instead."""
    counts = _read(inputs.config.problem, counts_key)
    traffic, fitted, notes = (_as_fixed_flows if fixed else _as_demand)(inputs, counts)
    result = replace(fitted.problem, roads=None)  # they hold the trips from before the fit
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
        folder / "config.yaml",
        fit_table,
        matrix,
        (*counts.summary, *notes),
        tuple(_warnings(result, counts, fixed)),
    )


def _as_demand(inputs: Inputs, counts: Counts) -> tuple[Traffic, Fitted, list[str]]:
    problem, notes = priors.unscaled(inputs.config.problem), []
    if own := inputs.network_file.fixed:
        problem = priors.released(problem, own)
    if not (has_scale := priors.has_demand(problem)):
        problem = priors.with_even_demand(problem)
        notes.append("The study has no demand, so every pair of zones starts with the same")
    problem = in_periods_of(priors.reaching(problem, counts.counts), counts)
    if isinstance(inputs.network_file, StreetsFile):
        first = fit(Traffic(problem), counts.counts, has_scale)
        problem = _with_lanes_for(problem, _link_flows(first.problem))
    traffic = Traffic(problem)
    fitted = fit(traffic, counts.counts, has_scale)
    if (varying := with_period_flows(fitted.problem, counts, fitted.flows)) is not fitted.problem:
        again = Fitted.as_it_is(Traffic(varying), counts.counts)
        fitted = replace(fitted, problem=varying, flows=again.flows, misfits=again.misfits)
    return traffic, fitted, [*notes, *_notes(fitted, has_scale)]


def _as_fixed_flows(inputs: Inputs, counts: Counts) -> tuple[Traffic, Fitted, list[str]]:
    problem = Traffic(inputs.config.problem).with_period_scales(None)
    network, fixed = with_counts(problem.network, counts)
    settings = problem.settings.model_copy(update={"demand_scale": 1.0, "periods": counts.periods})
    problem = replace(problem, network=network, settings=settings)
    is_derived = isinstance(inputs.network_file, StreetsFile)
    traffic = Traffic(_with_lanes_for(problem, fixed.flows) if is_derived else problem)
    notes = [
        f"{counted(len(fixed.uncounted), 'stop line')} had no count",
        *map(str, fixed.imbalances[:_MOST_NOTED]),
    ]
    return traffic, Fitted.as_it_is(traffic, counts.counts), notes


def _read(problem: Problem, node: Node) -> Counts:
    """A study imported from SUMO keeps its time window, if the counts cover it."""
    options, sumo = read_options(node), problem.settings.sumo
    if sumo and sumo.end:
        options = replace(options, usual_period=Period("", sumo.end - sumo.begin, begin=sumo.begin))
    return counts_under(options, Catalogue(problem.network, problem.streets), node)


def _link_flows(problem: Problem) -> dict[str, float]:
    links = [Count(link, ((link,),), 0.0) for link in problem.network.links]
    flows = Traffic(problem).crossings(links) @ path_flows(problem)
    return dict(zip(problem.network.links, flows.tolist(), strict=True))


def _with_lanes_for(problem: Problem, flows: Mapping[str, float]) -> Problem:
    """The use of shared lanes follows the flows."""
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
