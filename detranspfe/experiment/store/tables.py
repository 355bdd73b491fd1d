"""The result tables: stored rows, with ids put beside them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.experiment.store.seed_rows import Records, SeedRows, with_stage_numbers
from detranspfe.model.evaluation import Evaluation
from detranspfe.network.problem import Problem

TEXT_COLUMNS = ("junction", "link", "origin", "destination", "vehicle_class", "links")
WHOLE_COLUMNS = ("seed", "evaluations", "generation", "stage", "run", "path")
SECONDS_COLUMNS = ("cycle", "start", "green", "split")  # integers, unless one has a fraction
LINK_SEPARATOR = " > "


class Text(NamedTuple):
    """A column whose row `i` is `values[codes[i]]`."""

    values: tuple[str, ...]
    codes: NDArray[Any]


Table = dict[str, NDArray[Any] | Text]


def seed_tables(batch: SeedRows, problem: Problem) -> dict[str, Table]:
    seeds, network = len(batch.runs), problem.network
    timings = with_stage_numbers(batch.timings, network)
    # The stages of a network's own double cycle are numbered on through the second run.
    doubled = np.array(
        [len(j.stages) * (j.double_cycle and not j.phases) for j in network.junctions.values()], int
    )
    kind = np.float64 if _has_fractions(problem) else np.int64
    links = tuple(problem.network.links)
    return {
        "runs": _columns(batch.runs),
        "convergence": _columns(batch.convergence),
        "timings": {
            "seed": timings["seed"],
            "cycle": timings["cycle"].astype(kind),
            "junction": Text(tuple(network.junctions), timings["junction"]),
            "stage": timings["stage"] + doubled[timings["junction"]] * (timings["run"] - 1),
            **{name: timings[name].astype(kind) for name in ("start", "green", "split")},
            "offset": timings["offset"],
            "run": timings["run"],
        },
        "links": {
            "seed": batch.links["seed"],
            "link": Text(links, np.tile(np.arange(len(links)), seeds)),
            **_columns(batch.links),
        },
    }


def _has_fractions(problem: Problem) -> bool:
    """Whether any plan of a search can. All the rows of a file must be of one type."""
    junctions = problem.network.junctions.values()
    times = [time for junction in junctions for time in junction.intergreen_times]
    times += [time for j in junctions if j.held for time in (j.held.cycle, *j.held.stage_starts)]
    for plan in filter(None, (problem.existing_plan, problem.start_plan)):
        times += [time for own in (plan.cycles.values(), *plan.stage_starts.values()) for time in own]
    return any(time % 1 for time in times)


def path_table(seed: int, evaluation: Evaluation, problem: Problem) -> Table:
    pairs = problem.path_sets
    paths = [path for pair in pairs for path in pair.paths]
    pair_of_path = np.repeat(np.arange(len(pairs)), [len(pair.paths) for pair in pairs])
    return {
        "seed": np.full(len(paths), seed),
        "origin": Text(tuple(pair.origin for pair in pairs), pair_of_path),
        "destination": Text(tuple(pair.destination for pair in pairs), pair_of_path),
        "vehicle_class": Text(tuple(pair.vehicle_class for pair in pairs), pair_of_path),
        "path": _path_numbers(problem),
        "flow": evaluation.path_flows,
        "time": evaluation.path_times,
        "free_flow_time": np.array([path.free_flow_time for path in paths], np.float64),
        "links": Text(tuple(LINK_SEPARATOR.join(path.links) for path in paths), np.arange(len(paths))),
    }


def _path_numbers(problem: Problem) -> NDArray[np.int64]:
    """From 1 for each origin and destination, which may have several classes and kept routes."""
    counts: dict[tuple[str, str], int] = {}
    numbers: list[int] = []
    for pair in problem.path_sets:
        before = counts.get((pair.origin, pair.destination), 0)
        counts[pair.origin, pair.destination] = before + len(pair.paths)
        numbers += range(before + 1, before + len(pair.paths) + 1)
    return np.array(numbers, np.int64)


def _columns(records: Records) -> Table:
    return {name: records[name] for name in records.dtype.names or ()}
