"""A design gives each junction a setting, so that junctions can be changed one by one."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from detranspfe.network.actuation.controllers import FREE_RUNNING, Controller, Mode
from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan, plan_faults


@dataclass(frozen=True)
class Setting:
    """One junction's part of a plan, and how it is run. An actuated one takes its limits from the timing."""

    cycle: float
    starts: tuple[float, ...]
    order: tuple[int, ...]
    twice: bool = False
    controller: Controller = field(default_factory=Controller)

    @property
    def mode(self) -> Mode:
        return self.controller.mode

    @property
    def is_timed(self) -> bool:
        """Whether it keeps to its cycle and offset, as the model takes it to."""
        return self.mode not in (*FREE_RUNNING, "existing")

    def in_mode(self, mode: Mode) -> "Setting":
        return replace(self, controller=Controller(mode))

    def alone(self, name: str) -> Plan:
        return Plan(
            round(self.cycle),
            {name: self.starts},
            {name: self.cycle},
            {name: self.order},
            (name,) * self.twice,
        )


Design = Mapping[str, Setting]


def design_of(plan: Plan, network: Network) -> Design:
    """In fixed time."""
    return {
        name: Setting(
            plan.cycle_of(name),
            tuple(plan.stage_starts[name]),
            tuple(plan.orders.get(name, junction.numbers)),
            name in plan.twice,
        )
        for name, junction in network.junctions.items()
    }


def plan_of(design: Design, network: Network) -> Plan:
    junctions = network.junctions
    cycles = Counter(round(own.cycle) for name, own in design.items() if not junctions[name].held)
    common = cycles.most_common(1)[0][0]
    plan = Plan(
        common,
        {name: own.starts for name, own in design.items()},
        {name: own.cycle for name, own in design.items() if own.cycle != common},
        {name: own.order for name, own in design.items() if own.order != junctions[name].numbers},
        tuple(name for name, own in design.items() if own.twice),
    )
    # Only timings that run today can break a limit.
    return replace(plan, existing=any(plan_faults(network, plan)))
