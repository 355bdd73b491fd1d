"""The rows of finished seeds, as record arrays. Ids are left out: rows follow the network's order."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan, as_run, plan_faults, tidy
from detranspfe.network.splits import timing_of

if TYPE_CHECKING:
    from detranspfe.model.evaluator import Evaluator
    from detranspfe.search.runner.run import Run

Records = NDArray[Any]

_TOTALS = ("delay", "stops", "blocking", "max_saturation", "converged")
_TIMINGS: dict[str, type] = {
    **dict.fromkeys(("junction", "stage", "run"), np.int32),
    **dict.fromkeys(("cycle", "start", "green", "split", "offset"), np.float64),
}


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

    def plan(self, seed: int, network: Network) -> Plan:
        run, _, timings, _ = self.only({seed})
        return _stored_plan(int(run["cycle"][0]), with_stage_numbers(timings, network), network)


def with_stage_numbers(timings: Records, network: Network) -> Records:
    """Release 0.1 stored no numbers, as each seed had a row for each of the network's stages."""
    if "junction" in (timings.dtype.names or ()):
        return timings
    _, firsts = np.unique(timings["seed"], return_index=True)
    plans = []
    for rows in np.split(timings, firsts[1:]):
        ends = np.cumsum([len(junction.sequence) for junction in network.junctions.values()])
        by_junction = dict(zip(network.junctions, np.split(rows, ends[:-1]), strict=True))
        starts = {name: tuple(own["start"].tolist()) for name, own in by_junction.items()}
        plans.append(Plan(0, starts, {name: int(own["cycle"][0]) for name, own in by_junction.items()}))
    return _stacked(timings["seed"][firsts], [_timings(plan, network) for plan in plans])


def _stored_plan(cycle: int, timings: Records, network: Network) -> Plan:
    starts, cycles, orders, twice = {}, {}, {}, []
    for index, (name, junction) in enumerate(network.junctions.items()):
        own = timings[timings["junction"] == index]
        starts[name] = tuple(map(tidy, own["start"].tolist()))
        if own["cycle"][0] != cycle:
            cycles[name] = tidy(float(own["cycle"][0]))
        if (order := tuple(own["stage"][own["run"] == 1].tolist())) != junction.numbers:
            orders[name] = order
        if own["run"][-1] == 2 and not junction.double_cycle:
            twice.append(name)
    plan = Plan(cycle, starts, cycles, orders, tuple(twice))
    # Junctions that were not retimed keep today's timings, whatever limits those break.
    return replace(plan, existing=any(plan_faults(network, plan)))


def _timings(plan: Plan, network: Network) -> dict[str, NDArray[Any]]:
    """A row for each stage that runs, in running order."""
    rows = []
    for index, junction in enumerate(as_run(network, plan).junctions.values()):
        cycle, offset, count = (
            plan.cycle_of(junction.id),
            timing_of(junction, plan).offset,
            len(junction.stages),
        )
        times = zip(plan.stage_starts[junction.id], plan.greens(junction), plan.splits(junction), strict=True)
        for k, (start, green, split) in enumerate(times):
            rows.append(
                (index, junction.numbers[k % count], 1 + k // count, cycle, start, green, split, offset)
            )
    columns = np.array(rows, float).reshape(-1, len(_TIMINGS)).T
    return {name: own.astype(kind) for (name, kind), own in zip(_TIMINGS.items(), columns, strict=True)}


def join(batches: Sequence[SeedRows]) -> SeedRows:
    """One batch in the order of the seeds, from batches with no seed in common."""
    tables = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    return SeedRows(*(table.take(np.argsort(table["seed"], kind="stable")) for table in tables))


def batch_of(runs: Sequence["Run"], evaluator: "Evaluator") -> SeedRows:
    """Describes the best plan of each finished run."""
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
    if judged := [run.judgement._asdict() for run in runs if run.judgement]:
        totals |= {name: [own[name] for own in judged] for name in judged[0]}
    return SeedRows(
        runs=_records(totals),
        convergence=_stacked(seeds, [run.history() for run in runs]),
        timings=_stacked(seeds, [_timings(plan, evaluator.problem.network) for plan in plans]),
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
