"""The rows of finished seeds, as record arrays. Ids are left out: rows follow the network's order."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detranspfe.network.plan import Plan
from detranspfe.network.space import PlanSpace

if TYPE_CHECKING:
    from detranspfe.model.evaluator import Evaluator
    from detranspfe.search.runner.run import Run

Records = NDArray[Any]

_TOTALS = ("delay", "stops", "blocking", "max_saturation", "converged")


class SeedRows(NamedTuple):
    """Every table has a `seed` column, and the rows of one seed are together."""

    runs: Records
    convergence: Records
    timings: Records
    links: Records

    @property
    def seeds(self) -> list[int]:
        return self.runs["seed"].tolist()

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self)

    def only(self, seeds: Collection[int]) -> "SeedRows":
        if all(seed in seeds for seed in self.seeds):
            return self
        return SeedRows(*(table[np.isin(table["seed"], list(seeds))] for table in self))

    def plan(self, seed: int, space: PlanSpace) -> Plan:
        run, _, timings, _ = self.only({seed})
        plan = space.plan(np.concatenate([run["cycle"], timings["start"]]))
        cycles = zip(space.junction_ids, timings["cycle"][space.first_stage[:-1]].tolist(), strict=True)
        return Plan(plan.cycle, plan.stage_starts, {name: own for name, own in cycles if own != plan.cycle})


def join(batches: Sequence[SeedRows]) -> SeedRows:
    """One batch in the order of the seeds, from batches with no seed in common."""
    tables = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    return SeedRows(*(table.take(np.argsort(table["seed"], kind="stable")) for table in tables))


def batch_of(runs: Sequence["Run"], evaluator: "Evaluator") -> SeedRows:
    """Describes the best plan of each finished run."""
    space, junctions = evaluator.space, evaluator.problem.network.junctions.values()
    seeds = np.array([run.seed for run in runs], np.int64)
    plans = [run.best_plan for run in runs]
    scored = [evaluator.evaluate(plan) for plan in plans]
    totals: dict[str, ArrayLike] = {
        "seed": seeds,
        "pi": [result.pi for result in scored],
        "cycle": [plan.cycle for plan in plans],
        "evaluations": [run.evaluations for run in runs],
        **{name: [getattr(result, name) for result in scored] for name in _TOTALS},
        "seconds": [float(run.seconds) for run in runs],
    }
    timings = [
        {
            "cycle": np.array([plan.cycle_of(j.id) for j in junctions], np.int32)[space.junction_of_stage],
            "start": space.row(plan)[1:],
            "green": np.array([green for j in junctions for green in plan.greens(j)], np.int32),
        }
        for plan in plans
    ]
    return SeedRows(
        runs=_records(totals),
        convergence=_stacked(seeds, [run.history() for run in runs]),
        timings=_stacked(seeds, timings),
        links=_stacked(seeds, [result.links.columns() for result in scored]),
    )


def _stacked(seeds: NDArray[np.int64], tables: Sequence[Mapping[str, NDArray[Any]]]) -> Records:
    """One table from a table for each seed."""
    lengths = [len(next(iter(table.values()))) for table in tables]
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    return _records({"seed": np.repeat(seeds, lengths), **columns})


def _records(columns: Mapping[str, ArrayLike]) -> Records:
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    records = np.empty(len(arrays["seed"]), [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        records[name] = array
    return records
