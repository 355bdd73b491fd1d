"""All of a plan but its timings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from detranspfe.network.orders.restaging import Order
from detranspfe.network.plan import Plan


class Variant(NamedTuple):
    """How one junction runs."""

    order: Order
    halved: bool  # twice in its cycle, with the same timings
    cycle: int


@dataclass(frozen=True)
class Layout:
    """A variant for each junction that is retimed. Those on the common `cycle` change with it."""

    cycle: int
    variants: Mapping[str, Variant]

    def with_variants(self, changes: Mapping[str, Variant]) -> "Layout":
        return replace(self, variants={**self.variants, **changes})

    def recentred(self) -> "Layout":
        """With the cycle that most junctions have as the common one."""
        groups = self.groups()
        return replace(self, cycle=max(groups, key=lambda cycle: len(groups[cycle]), default=self.cycle))

    def groups(self) -> dict[int, list[str]]:
        """The junctions on each cycle."""
        groups: dict[int, list[str]] = {}
        for name, variant in self.variants.items():
            groups.setdefault(variant.cycle, []).append(name)
        return groups


def spliced(plan: Plan, others: Mapping[str, Plan]) -> Plan:
    """The plan, with some junctions each run as in another."""

    def source(name: str) -> Plan:
        return others.get(name, plan)

    every = plan.stage_starts
    return replace(
        plan,
        stage_starts={name: source(name).stage_starts[name] for name in every},
        cycles={name: cycle for name in every if (cycle := source(name).cycle_of(name)) != plan.cycle},
        orders={name: source(name).orders[name] for name in every if name in source(name).orders},
        twice=tuple(name for name in every if name in source(name).twice),
    )
