"""A layout as rows of integers, with the means to make and change them."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from detranspfe.network.plan import Plan, stage_greens
from detranspfe.network.problem import Problem
from detranspfe.network.settings import CycleSettings
from detranspfe.network.space import Rows
from detranspfe.search.layouts.freedom import Freedom
from detranspfe.search.layouts.layout import Layout, spliced
from detranspfe.search.plans.drafts import Drafts
from detranspfe.search.plans.encoding import Encoding
from detranspfe.search.plans.limits import Limits, Reals
from detranspfe.search.plans.moves import Moves
from detranspfe.search.plans.traffic import Traffic


class Ground:
    """What all the layouts of a problem share."""

    def __init__(self, problem: Problem, path_flows: Reals) -> None:
        self.freedom = Freedom(problem)
        self.traffic = Traffic(self.freedom.problem, path_flows)


class Arrangement:
    """In its `problem` the junctions are as they run. A row's cycle is the common one."""

    def __init__(self, ground: Ground, layout: Layout) -> None:
        self.ground, self.layout = ground, layout
        freedom, variants = ground.freedom, layout.variants
        self._controllers = [freedom.controller(name, variant) for name, variant in variants.items()]
        self._own = {name: own.cycle for name, own in variants.items() if own.cycle != layout.cycle}
        cycles = freedom.cycles(item for item in variants.items() if item[0] not in self._own)
        junctions = {controller.junction.id: controller.junction for controller in self._controllers}
        self.problem = freedom.problem.with_junctions(
            {**freedom.problem.network.junctions, **junctions}, CycleSettings(min=cycles[0], max=cycles[-1])
        )
        self.space = space = self.problem.space
        own_cycles = [self._own.get(name, 0) for name in variants]
        self.own_cycles = space.held_cycle.copy()  # of every junction; 0 for the common cycle
        self.own_cycles[space.held_cycle == 0] = own_cycles
        self.limits = Limits.of(space, self._controllers, own_cycles)
        self.encoding = Encoding(self.limits)

    def __reduce__(self) -> tuple[Any, ...]:
        return Arrangement, (self.ground, self.layout)

    @cached_property
    def is_as_listed(self) -> bool:
        """Whether its rows are those of the problem as it was given."""
        restaged = any(controller.halved or controller.junction.order for controller in self._controllers)
        return not (restaged or self._own or self.ground.freedom.kept)

    @cached_property
    def drafts(self) -> Drafts:
        junctions = [controller.junction for controller in self._controllers]
        return Drafts(self.limits, self.encoding, self.ground.traffic, junctions)

    @cached_property
    def moves(self) -> Moves:
        cycles, streets = self.limits.junctions["cycle"].tolist(), self.ground.traffic.streets
        coordinated = {ends: tie for ends, tie in streets.items() if cycles[ends[0]] == cycles[ends[1]]}
        return Moves(self.limits, self._controllers, coordinated)

    @cached_property
    def junction_moves(self) -> Moves:
        """Without the groups, which are slow to find."""
        return Moves(self.limits, self._controllers, {})

    def plan(self, row: Rows) -> Plan:
        plan, freedom = self.space.plan(row), self.ground.freedom
        plan = replace(
            plan,
            cycles={
                **plan.cycles,
                **{name: cycle for name, cycle in self._own.items() if cycle != plan.cycle},
            },
            orders={own.run.id: own.run.order for own in self._controllers if own.run.order},
            twice=tuple(own.run.id for own in self._controllers if own.halved),
        )
        if freedom.kept and (existing := freedom.problem.existing_plan):
            return replace(spliced(plan, dict.fromkeys(freedom.kept, existing)), existing=existing.existing)
        return plan

    def row_near(self, plan: Plan, cycle: int | None = None) -> Rows:
        """The nearest row to a plan of any layout, on this common cycle or else the layout's.

        Stages keep their shares of the green, and the longest keeps its place in the cycle.
        """
        freedom, encoding = self.ground.freedom, self.encoding
        timings = np.zeros((1, len(encoding.low)))
        timings[0, 0] = encoding.in_range(np.array(cycle or self.layout.cycle))
        greens: list[float] = []
        anchors, places = [], []
        for (name, variant), new in zip(
            freedom.layout_of(plan).variants.items(), self._controllers, strict=True
        ):
            old, starts = freedom.controller(name, variant).junction, plan.stage_starts[name]
            had, numbers = stage_greens(old, plan.cycle_of(name), starts), new.run.numbers
            source = {index: old.numbers.index(n) for index, n in enumerate(numbers) if n in old.numbers}
            anchor = 0 if numbers == old.numbers else max(source, key=lambda k: had[source[k]], default=0)
            anchors.append(len(greens) + anchor)
            places.append(starts[source.get(anchor, 0)] / plan.cycle_of(name))
            for index, stage in enumerate(new.junction.sequence):
                run, own = divmod(index, len(numbers))
                kept = (
                    had[(source[own] + run * len(old.numbers)) % len(had)]
                    if own in source
                    else stage.min_green
                )
                greens.append(max(kept, 0.1))
        timings[0, encoding.greens] = greens
        cycles = self.limits.cycles(timings[0, 0])
        into_cycle = encoding.rows(timings)[0, encoding.columns[anchors]]
        timings[0, encoding.offsets] = (np.array(places) * cycles - into_cycle) % cycles
        return encoding.rows(timings)[0]
