"""The result tables: stored rows, with ids put beside them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detranspfe.experiment.store.seed_rows import Records, SeedRows
from detranspfe.model.evaluation import Evaluation
from detranspfe.network.problem import Problem

TEXT_COLUMNS = ("junction", "link", "origin", "destination", "vehicle_class", "links")
WHOLE_COLUMNS = ("seed", "cycle", "evaluations", "generation", "stage", "start", "green", "path")
LINK_SEPARATOR = " > "


class Text(NamedTuple):
    """A column whose row `i` is `values[codes[i]]`."""

    values: tuple[str, ...]
    codes: NDArray[Any]


Table = dict[str, NDArray[Any] | Text]


def seed_tables(batch: SeedRows, problem: Problem) -> dict[str, Table]:
    space, seeds, timings = problem.space, len(batch.runs), batch.timings
    stages = np.arange(1, space.width) - space.first_stage[space.junction_of_stage]
    links = tuple(problem.network.links)
    return {
        "runs": _columns(batch.runs),
        "convergence": _columns(batch.convergence),
        "timings": {
            "seed": timings["seed"],
            "cycle": timings["cycle"],
            "junction": Text(space.junction_ids, np.tile(space.junction_of_stage, seeds)),
            "stage": np.tile(stages, seeds),
            "start": timings["start"],
            "green": timings["green"],
        },
        "links": {
            "seed": batch.links["seed"],
            "link": Text(links, np.tile(np.arange(len(links)), seeds)),
            **_columns(batch.links),
        },
    }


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
