"""Scores plans for one problem."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detranspfe.errors import InputError
from detranspfe.kernels.arrays import Net
from detranspfe.kernels.runtime.simd import BLOCK
from detranspfe.kernels.scoring import AT_ANCHOR_FLOWS, IN_FULL, NEAR_ANCHOR
from detranspfe.model.details import Details
from detranspfe.model.evaluation import Column, Evaluation
from detranspfe.model.gap_outs import GapOuts, flow_ratios
from detranspfe.model.packing.choices import Choices
from detranspfe.model.packing.net import pack
from detranspfe.model.packing.numbering import Numbering
from detranspfe.model.threads import ScoringThreads
from detranspfe.network.elements import HeldPlan
from detranspfe.network.plan import Plan, as_run, plan_faults, whole_timing
from detranspfe.network.problem import Problem, kept_for_last_problem
from detranspfe.network.settings import LONGEST_CYCLE
from detranspfe.network.space import Rows

__all__ = ["BLOCK", "Evaluator"]


@kept_for_last_problem
def _packed(problem: Problem) -> tuple[Numbering, Choices, Net]:
    numbering = Numbering(problem)
    choices = Choices(problem, numbering)
    return numbering, choices, pack(problem, numbering, choices)


class Evaluator:
    """Not for use by two threads at once; build another rather than pickle it."""

    def __init__(self, problem: Problem, threads: int = 1, actuated: bool = False) -> None:
        self.problem = problem
        self.space = problem.space
        self._unconverged = 0
        self.threads = threads
        self._numbering, self._choices, self._net = _packed(problem)
        self._own_cycles, self._by_lane = self.space.held_cycle, False
        self._tracer: ScoringThreads | None = None
        # This one scores the first demand itself.
        demands = problem.settings.demands
        self._later_demands = [
            Evaluator(own, threads, demand.actuated)
            for own, demand in zip(problem.by_demand[1:], demands[1:], strict=True)
        ]
        self._flow_ratios = None  # unless its phases gap out
        if actuated or (demands and demands[0].actuated):
            self._flow_ratios = flow_ratios(problem, self._numbering.free_flow_path_flows)

    @property
    def unconverged(self) -> int:
        """Plans scored so far whose solve missed a tolerance, under the demand that has most."""
        return max([self._unconverged, *(later.unconverged for later in self._later_demands)])

    def load(self) -> None:
        """Compiles or loads the kernels now, as should be done before forking."""
        ScoringThreads(self._net, self.space.held_cycle, 1).score(np.empty((0, self.space.width), np.int32))

    def free_flow_path_flows(self) -> Column:
        """The logit loading at free-flow times, which does not depend on the plan."""
        return self._numbering.free_flow_path_flows.copy()

    def score(self, rows: Rows, near: Rows | None = None, flows_of: Rows | None = None) -> Column:
        """The index of each feasible row, whatever else is in the batch.

        With `near`, rows of that plan's cycle are estimated by redoing only what differs from it.
        With `flows_of`, traffic keeps the routes that it takes under that plan.
        """
        rows = np.ascontiguousarray(rows, np.int32)
        base = near if flows_of is None else flows_of
        if rows.shape[1:] != (self.space.width,) or (base is not None and base.shape != rows.shape[1:]):
            raise ValueError(f"a plan is a row of {self.space.width} numbers that starts with its cycle")
        mode = IN_FULL
        if base is not None:
            self._scorers.anchor_at(self._as_run(np.ascontiguousarray(base, np.int32)))
            mode = NEAR_ANCHOR if flows_of is None else AT_ANCHOR_FLOWS
        pi, unconverged = self._scorers.score(self._as_run(rows), mode)
        self._unconverged += unconverged
        return self._weighted([pi, *(later.score(rows, near, flows_of) for later in self._later_demands)])

    def _as_run(self, rows: Rows) -> Rows:
        return self._gap_outs.rows(rows, self._own_cycles) if self._gap_outs else rows

    @cached_property
    def _gap_outs(self) -> GapOuts | None:
        return GapOuts(self.problem.network, self._flow_ratios) if self._flow_ratios else None

    def score_parts(self, rows: Rows, part_of_link: NDArray[np.int64]) -> tuple[Column, Column]:
        """The index of each row, and a table of what each part of the network adds to it.

        The rows are at most one block, of one cycle.
        """
        if len(rows) > BLOCK or (rows[:, 0] != rows[0, 0]).any():
            raise ValueError(f"parts are scored for up to {BLOCK} plans of one cycle")
        pi, by_demand = self._traced.score(rows), []
        for own in (self._traced, *self._traced._later_demands):
            lanes = own._net.lanes
            parts = np.zeros((part_of_link.max(initial=0) + 1, len(rows)))
            costs = own._scorers.works[0].trace.pi[:, : len(rows)]
            np.add.at(parts, part_of_link[lanes.member_link[lanes.member_start[:-1]]], costs)
            by_demand.append(parts.T)
        return pi, self._weighted(by_demand)

    def restaged(self, problem: Problem, own_cycles: Rows) -> "Evaluator":
        """One for a problem from `with_junctions`, at a fraction of the cost of a new one.

        `own_cycles` has one for each junction, or 0 where that runs the cycle of the row.
        """
        other = self._unloaded()
        other.problem, other.space, other._own_cycles = problem, problem.space, own_cycles
        other._net = pack(problem, self._numbering, self._choices, like=self._net)
        other._later_demands = [
            later.restaged(own, own_cycles)
            for later, own in zip(self._later_demands, problem.by_demand[1:], strict=True)
        ]
        return other

    def _unloaded(self) -> "Evaluator":
        """A copy with no working memory."""
        other = copy.copy(self)
        for name in ("_details", "_scorers", "_traced", "_gap_outs"):
            vars(other).pop(name, None)
        other._tracer, other._unconverged = None, 0
        return other

    @cached_property
    def _traced(self) -> "Evaluator":
        """A copy whose `score` leaves each lane's cost in its memory."""
        other = self._unloaded()
        other.threads, other._by_lane = 1, True
        other._later_demands = [later._traced for later in self._later_demands]
        return other

    def evaluate(self, plan: Plan, profiles: bool = False) -> Evaluation:
        """One plan in full detail. Raises InputError if the network cannot run it."""
        if faults := [message for _, message in plan_faults(self.problem.network, plan)]:
            raise InputError(*faults)
        if not all(1 <= cycle <= LONGEST_CYCLE for cycle in (plan.cycle, *plan.cycles.values())):
            raise InputError(f"a cycle must last from 1 to {LONGEST_CYCLE} s")
        run = plan
        if self._flow_ratios:
            run = GapOuts(as_run(self.problem.network, plan), self._flow_ratios).plan(plan)
        first = replace(self._packed_for(run)._trace(run, profiles), plan=plan)
        if not self.problem.settings.demands:
            return first
        each = [first, *(later.evaluate(plan) for later in self._later_demands)]
        return replace(
            first,
            pi=float(self._weighted([own.pi for own in each])),
            converged=all(own.converged for own in each),
            demands={d.name: own for d, own in zip(self.problem.settings.demands, each, strict=True)},
        )

    def _packed_for(self, plan: Plan) -> "Evaluator":
        """Other stages, and fractions of a second, are packed with the network and not given in a row."""
        listed = self.problem.network.junctions
        junctions = as_run(self.problem.network, plan).junctions
        timings = {name: (plan.cycle_of(name), tuple(plan.stage_starts[name])) for name in listed}
        whole = all(listed[name].held or whole_timing(*timing) == timing for name, timing in timings.items())
        if whole and junctions == listed:
            return self
        held = {name: replace(own, held=HeldPlan(*timings[name])) for name, own in junctions.items()}
        problem = self.problem.with_junctions(held)
        return self.restaged(problem, problem.space.held_cycle)

    def _trace(self, plan: Plan, profiles: bool) -> Evaluation:
        own_cycles = np.array([round(plan.cycles.get(name, 0)) for name in self.space.junction_ids], np.int32)
        longest = max([plan.cycle, *own_cycles.tolist()])
        if self._tracer is None or self._tracer.longest_cycle < longest:
            self._tracer = ScoringThreads(
                self._net, own_cycles, max(longest, self.space.max_cycle), tracing=True
            )
        [work] = self._tracer.works
        work.own_cycle[:-1] = own_cycles
        [pi], unconverged = self._tracer.score(self.space.row(plan)[None])
        return self._details.read(work, plan, float(pi), not unconverged, profiles)

    def _weighted(self, by_demand: Sequence[Any]) -> Any:
        weights = [demand.weight for demand in self.problem.settings.demands]
        if len(weights) < 2:
            return by_demand[0]
        return sum(pi * (weight / sum(weights)) for pi, weight in zip(by_demand, weights, strict=True))

    @cached_property
    def _details(self) -> Details:
        return Details(self.problem, self._numbering, self._choices, self._net)

    @cached_property
    def _scorers(self) -> ScoringThreads:
        return ScoringThreads(self._net, self._own_cycles, self.space.max_cycle, self.threads, self._by_lane)
