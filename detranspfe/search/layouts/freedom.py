"""What the settings leave a search free to choose. Importing this does not import numba."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from detranspfe.network.elements import HeldPlan, Junction
from detranspfe.network.orders.lagging_turns import trap_limits
from detranspfe.network.orders.restaging import Order, restage, safe_orders
from detranspfe.network.plan import Plan, junction_as_run
from detranspfe.network.problem import Problem
from detranspfe.network.space import USUAL_CYCLES
from detranspfe.search.budget import varies_layout
from detranspfe.search.layouts.layout import Layout, Variant
from detranspfe.search.plans.controllers import Controller


class Freedom:
    """In its `problem`, the junctions that keep the existing plan are held."""

    def __init__(self, problem: Problem) -> None:
        self.vary, self.names = problem.settings.vary, problem.retimed
        network, existing, start = problem.network, problem.existing_plan, problem.start_plan
        free = set(self.names)
        self.kept = [name for name, own in network.junctions.items() if name not in free and not own.held]
        junctions = dict(network.junctions)
        for name in self.kept:
            assert existing is not None
            timings = HeldPlan(existing.cycle_of(name), tuple(existing.stage_starts[name]))
            junctions[name] = replace(junction_as_run(network, existing, name), held=timings)
        self.problem = problem.with_junctions(junctions)
        self._controllers: dict[tuple[str, Order, bool], Controller] = {}
        self._safe: dict[str, dict[Order, Junction]] = {}
        orders = start.orders if start else {}
        # Each junction as it runs unless a search chooses otherwise.
        self.given = {
            name: Variant(tuple(orders.get(name, junctions[name].numbers)), name in self.vary.half_cycle, 0)
            for name in self.names
        }

    def controller(self, name: str, variant: Variant) -> Controller:
        if (key := (name, variant.order, variant.halved)) not in self._controllers:
            network, longest_red = self.problem.network, self.problem.settings.longest_red
            junction = self._safe.get(name, {}).get(variant.order)
            junction = junction or restage(network.junctions[name], variant.order, network.links)
            traps = trap_limits(junction, network, self.problem.existing_plan)
            self._controllers[key] = Controller(junction, variant.halved, network.links, longest_red, traps)
        return self._controllers[key]

    def orders(self, name: str) -> list[Order]:
        """Those that the junction may run."""
        if not (self.vary.order or self.vary.skip):
            return [self.given[name].order]
        if name not in self._safe:
            network = self.problem.network
            self._safe[name] = safe_orders(
                network.junctions[name], network.links, self.vary.order, self.vary.skip
            )
        return list(dict.fromkeys([self.given[name].order, *self._safe[name]]))

    def halvings(self, name: str) -> tuple[bool, ...]:
        """Whether the junction may run once in its cycle, twice, or either."""
        if self.vary.cycles and not (
            self.given[name].halved or self.problem.network.junctions[name].double_cycle
        ):
            return (False, True)
        return (self.given[name].halved,)

    @cached_property
    def span(self) -> range:
        """The cycles that any junction may have. A default bound gives way to what the junctions need."""
        stated = self.problem.settings.cycle
        each = [cycles for name, own in self.given.items() if (cycles := self.controller(name, own).cycles)]
        high = stated.max or max([USUAL_CYCLES[1], stated.min or 0, *(cycles[0] for cycles in each)])
        low = stated.min or min([USUAL_CYCLES[0], high, *(cycles[-1] for cycles in each)])
        return range(low, high + 1)

    def cycles(self, variants: Iterable[tuple[str, Variant]]) -> range:
        """Those that junctions can share, when they run in these ways."""
        low, end, step = self.span.start, self.span.stop, 1
        for name, variant in variants:
            own = self.controller(name, variant).cycles
            if not own:
                return own
            low, end, step = max(low, own[0]), min(end, own[-1] + 1), max(step, own.step)
        return range(low + -low % step, end, step)

    def fits(self, name: str, variant: Variant) -> bool:
        return variant.cycle in self.span and variant.cycle in self.controller(name, variant).cycles

    def allows(self, name: str, variant: Variant) -> bool:
        """Whether a search may choose to run the junction so."""
        is_free = variant.order in self.orders(name) and variant.halved in self.halvings(name)
        return is_free and self.fits(name, variant)

    @cached_property
    def stated_groups(self) -> list[list[str]]:
        groups = ([name for name in self.names if name in stated] for stated in map(set, self.vary.groups))
        return [group for group in groups if group]

    @cached_property
    def units(self) -> list[list[str]]:
        """The smallest sets of junctions that must share a cycle."""
        grouped = {name for group in self.stated_groups for name in group}
        rest = [name for name in self.names if name not in grouped]
        others = [[name] for name in rest] if self.vary.cycles else [rest]
        return [unit for unit in (*others, *self.stated_groups) if unit]

    @cached_property
    def first_layout(self) -> Layout:
        """Every junction as it is given, on one cycle if there is one that they can all run."""
        common: list[tuple[str, Variant]] = []
        apart: dict[str, int] = {}
        for unit in sorted(self.units, key=len, reverse=True):
            members = [(name, self.given[name]) for name in unit]
            if self.cycles(common + members):
                common += members
            else:
                own = self.cycles(members)
                apart |= dict.fromkeys(unit, own[len(own) // 2])
        cycle = self.cycles(common)[0]
        return Layout(
            cycle, {name: own._replace(cycle=apart.get(name, cycle)) for name, own in self.given.items()}
        )

    def layout_of(self, plan: Plan) -> Layout:
        junctions = self.problem.network.junctions
        variants = {
            name: Variant(
                tuple(plan.orders.get(name, junctions[name].numbers)),
                name in plan.twice and not junctions[name].double_cycle,
                round(plan.cycle_of(name)),
            )
            for name in self.names
        }
        return Layout(plan.cycle, variants)

    def admits(self, plan: Plan) -> bool:
        """Whether a given plan keeps the junctions, groups, half cycles and longest reds that are stated."""
        existing = self.problem.existing_plan
        if existing and any(_timings(plan, name) != _timings(existing, name) for name in self.kept):
            return False
        if any(len({plan.cycle_of(name) for name in group}) > 1 for group in self.stated_groups):
            return False
        for name, variant in self.layout_of(plan).variants.items():
            controller = self.controller(name, variant)
            if self.given[name].halved and not variant.halved:
                return False
            if (controller.reds or controller.traps or self.given[name].halved) and controller.fault(
                plan.cycle_of(name), plan.stage_starts[name]
            ):
                return False
        return True


def cycle_bounds(problem: Problem) -> range:
    """The common cycles that a search could reach, with every junction as given unless it may vary."""
    freedom = Freedom(problem)
    return freedom.span if varies_layout(problem) else freedom.cycles(freedom.given.items())


def _timings(plan: Plan, name: str) -> tuple[object, ...]:
    return plan.cycle_of(name), tuple(plan.stage_starts[name]), plan.orders.get(name), name in plan.twice
