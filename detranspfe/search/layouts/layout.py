"""All of a plan but its timings."""

from collections.abc import Collection, Mapping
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

    def with_cycles(self, cycles: Mapping[str, int]) -> "Layout":
        """The cycle that most junctions then have becomes the common one."""
        variants = {
            name: own._replace(cycle=cycles.get(name, own.cycle)) for name, own in self.variants.items()
        }
        used = [variant.cycle for variant in variants.values()]
        return Layout(max(dict.fromkeys(used), key=used.count, default=self.cycle), variants)

    def groups(self) -> dict[int, list[str]]:
        """The junctions on each cycle."""
        groups: dict[int, list[str]] = {}
        for name, variant in self.variants.items():
            groups.setdefault(variant.cycle, []).append(name)
        return groups


def spliced(plan: Plan, other: Plan, names: Collection[str]) -> Plan:
    """The plan, with these junctions run as in the other."""

    def source(name: str) -> Plan:
        return other if name in names else plan

    every = plan.stage_starts
    return replace(
        plan,
        stage_starts={name: source(name).stage_starts[name] for name in every},
        cycles={name: cycle for name in every if (cycle := source(name).cycle_of(name)) != plan.cycle},
        orders={name: source(name).orders[name] for name in every if name in source(name).orders},
        twice=tuple(name for name in every if name in source(name).twice),
    )
