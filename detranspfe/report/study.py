"""The plan that a report describes, and the one that it is set against."""

from functools import cached_property

from detranspfe.model.evaluation import Column
from detranspfe.model.evaluator import Evaluator
from detranspfe.network.master import counted_from_master
from detranspfe.network.orders.permitted_turns import PermittedTurn, permitted_turns
from detranspfe.network.plan import Plan, as_run
from detranspfe.network.problem import Problem
from detranspfe.network.settings import Settings
from detranspfe.report.driving_side import driving_side
from detranspfe.report.geometry import Geometry
from detranspfe.report.names import Names

LEAST_SHOWN_FLOW = 0.05  # veh/h; below this a path or link counts as unused
PRACTICAL_CAPACITY = 0.9  # above this degree of saturation, delay climbs steeply with any extra traffic


class Study:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        evaluator = Evaluator(problem)
        # The network is the one that the plan runs, and the plan is on the clock that controllers keep.
        self.problem, self.network = problem, as_run(problem.network, plan)
        self.plan = counted_from_master(problem.network, plan, problem.existing_plan)
        self.evaluation = evaluator.evaluate(plan, profiles=True)
        self.existing = evaluator.evaluate(problem.existing_plan) if problem.existing_plan else None
        self.junctions = Names(self.network.junctions, "J")
        self.links = Names(self.network.links, "L")
        self.junction_of = self.network.junction_of_link()
        self.links_at: dict[str, list[str]] = {name: [] for name in self.network.junctions}
        for link, junction in self.junction_of.items():
            self.links_at[junction].append(link)
        self.demand = problem.vehicle_flow
        # Of the plan and the existing one in the vehicle model, if a result folder records them.
        self.lost_times: tuple[float | None, float | None] = None, None

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.network)

    @cached_property
    def side(self) -> complex:
        return driving_side(self.network, self.geometry)

    @cached_property
    def permitted_turns(self) -> list[PermittedTurn]:
        return permitted_turns(self.problem.network, self.plan, self.by_link(self.evaluation.links.flow))

    def by_link(self, column: Column) -> dict[str, float]:
        return dict(zip(self.network.links, column.tolist(), strict=True))

    def by_junction(self, column: Column) -> dict[str, list[float]]:
        """The values of each junction's links."""
        values = self.by_link(column)
        return {name: [values[link] for link in links] for name, links in self.links_at.items()}


def index_unit(problem: Problem) -> str:
    """The default costs are in pounds. A user's own may be in anything."""
    costs, usual = problem.settings.costs, Settings.model_fields["costs"].default
    return "£/h" if (costs.delay, costs.stops) == (usual.delay, usual.stops) else "cost/h"
