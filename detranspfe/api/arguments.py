"""Python values as the commands would have been given them."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from detranspfe.errors import InputError
from detranspfe.formats.network.plan_file import read_plan
from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan, plan_faults, tidy

AnyPath = str | os.PathLike[str]
Overrides = Mapping[str, Any] | None
Seeds = int | str | Iterable[int]


def as_plan(plan: Plan | AnyPath, network: Network) -> Plan:
    """From a `Plan`, a plan file or a result folder. Raises InputError unless the network can run it."""
    if not isinstance(plan, Plan):
        return read_plan(Path(plan), network)
    plan = normalised(plan)
    if faults := [message for _, message in plan_faults(network, plan)]:
        raise InputError(*faults)
    return plan


def normalised(plan: Plan) -> Plan:
    """As a plan file would give it, with text for ids and plain numbers."""

    def seconds(time: float) -> float:
        if not isinstance(time, Real) or not math.isfinite(time):
            raise InputError(f"the times of a plan must be whole seconds, not {time!r}")
        return tidy(float(time))

    def whole(number: float, what: str) -> int:
        if not isinstance(number, Real) or not float(number).is_integer():
            raise InputError(f"{what}, not {number!r}")
        return int(number)

    return Plan(
        whole(plan.cycle, "the common cycle must be in whole seconds"),
        {str(junction): tuple(map(seconds, own)) for junction, own in plan.stage_starts.items()},
        {str(junction): seconds(own) for junction, own in plan.cycles.items()},
        {
            str(junction): tuple(whole(number, "an order lists stage or phase numbers") for number in own)
            for junction, own in plan.orders.items()
        },
        tuple(map(str, [plan.twice] if isinstance(plan.twice, str) else plan.twice)),
        bool(plan.existing),
    )


def as_settings(overrides: Overrides) -> list[str]:
    return [f"{key}={as_typed(value)}" for key, value in (overrides or {}).items()]


def as_typed(value: Any) -> str:
    """As after `--set KEY=`."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    return json.dumps(value, ensure_ascii=False, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        return value.tolist()
    raise InputError(f"a config cannot hold the value {value!r}")
