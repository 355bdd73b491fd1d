"""Reads and writes plan files."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from detranspfe.errors import Finding, InputError
from detranspfe.formats.network.plan_keys import PLAN
from detranspfe.formats.network.plan_timings import TIMING_KEYS, typed_starts
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.limits import LARGEST_PLAN_BYTES
from detranspfe.formats.text.source import Faults, Node
from detranspfe.formats.text.yaml_text import yaml_text
from detranspfe.formats.text.yaml_tree import read_yaml
from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan, junction_as_run, plan_faults, tidy
from detranspfe.network.problem import Problem
from detranspfe.spelling import listed

BEST_PLAN = "best-plan.yaml"
_WHAT_TO_WRITE = (
    "Each kind of time has a key at the top of the file: write `greens: {A: [40, 20]}` and "
    "`offsets: {A: 10}`, or else `stage_starts: {A: [10, 55]}`"
)


def read_plan(path: Path | str, network: Network) -> Plan:
    """From a file or a result folder. Raises InputError unless the network can run the plan."""
    return load_plan(Path(path), network)[0]


def plan_or_existing(
    path: str | os.PathLike[str] | None, problem: Problem, config: str | os.PathLike[str]
) -> Plan:
    if path is not None:
        return read_plan(Path(path), problem.network)
    if problem.existing_plan is None:
        raise InputError(Finding("names no `existing_plan`, so give a plan or a result folder", str(config)))
    return problem.existing_plan


def load_plan(path: Path, network: Network, runs_today: bool = False) -> tuple[Plan, Node]:
    """The plan, and where its parts were typed."""
    faults, path = Faults(), _best_plan_in(path) if os.path.isdir(path) else path
    with faults.gathering():
        root = read_yaml(path, "plan", LARGEST_PLAN_BYTES, faults, network.junctions)
        plan = plan_in(root, network, runs_today)
    faults.raise_any()
    return plan, root


def _best_plan_in(folder: Path) -> Path:
    if (folder / BEST_PLAN).exists():
        return folder / BEST_PLAN
    inner = sorted(str(file.parent) for file in folder.glob(f"*/{BEST_PLAN}"))
    hint = f"name one of {listed(inner, 4)}" if inner else "give a plan file, or the folder of a finished run"
    raise InputError(Finding(f"this folder has no {BEST_PLAN}; {hint}", str(folder)))


def plan_in(root: Node, network: Network, runs_today: bool = False) -> Plan:
    """What is wrong with it is added to the faults of the node's source.

    One that `runs_today` is taken as it is, with a warning if it breaks a limit and does not say `existing`.
    """
    junctions = Ids("junction", network.junctions)
    typed = _typed_junctions(root, junctions, network)
    top: Any = PLAN.read(root, "the plan", {"junction": junctions})
    if not top or "cycle" not in top:
        return Plan(0, {})
    cycles = {name: tidy(cycle) for name, cycle in top.get("cycles", {}).items()}
    for name, junction in network.junctions.items():
        if junction.held and junction.held.cycle != top["cycle"]:
            cycles.setdefault(name, junction.held.cycle)
    starts: dict[str, tuple[float, ...]] = {}
    plan = Plan(
        top["cycle"], starts, cycles, top.get("orders", {}), top.get("twice", ()), top.get("existing", False)
    )

    if missing := [name for name in network.junctions if name not in typed]:
        message = f"no stage starts for junction {listed(missing)}; was the plan made for another network?"
        _timings_node(root).label.fault(message)
    for name in network.junctions:
        key, node = typed.get(name, ("", root))
        if name not in top.get(key, {}):
            continue
        if key == "stage_starts" and name in top.get("offsets", {}):
            root.at("offsets", name).fault(f"junction {name} has stage starts, which settle its offset")
        try:
            junction = junction_as_run(network, plan, name)
        except InputError as refusal:
            root.at("orders", name).fault(str(refusal))
            continue
        if (own := typed_starts(top, key, junction, plan.cycle_of(name), node)) is not None:
            starts[name] = own
    faults = [(name, message) for name, message in plan_faults(network, plan) if name in starts]
    if faults and runs_today and not any(plan_faults(network, as_it_is := replace(plan, existing=True))):
        typed[faults[0][0]][1].warn(f"the existing plan is taken as it is, though {faults[0][1]}")
        return as_it_is
    for name, message in faults:
        typed[name][1].fault(message)
    return plan


def _timings_node(root: Node) -> Node:
    return next((root.entries[key] for key in TIMING_KEYS if key in root.entries), root)


def _typed_junctions(root: Node, junctions: Ids, network: Network) -> dict[str, tuple[str, Node]]:
    """The key under which each junction's timings stand, and their place."""
    typed: dict[str, tuple[str, Node]] = {}
    for key in (key for key in TIMING_KEYS if key in root.entries):
        for label, node in root.entries[key].entries.items():
            if key == "stage_starts" and node.entries:
                raise InputError(node.finding(_WHAT_TO_WRITE))
            if (other := typed.setdefault(junctions.find(label) or label, (key, node))[0]) != key:
                node.label.fault(f"junction {label} has both {other} and {key}; give one")
    if _timings_node(root) is root:
        raise InputError(root.finding(f"the plan has no stage_starts, greens or splits. {_WHAT_TO_WRITE}"))
    strangers = [name for name in typed if name not in network.junctions]
    if len(strangers) > len(typed) / 2 and len(typed) > 1:
        message = (
            f"this plan was made for another network: it times junctions {listed(strangers, 4)}, "
            f"but {network.name} has {listed(network.junctions, 4)}"
        )
        raise InputError(_timings_node(root).label.finding(message))
    return typed


def plan_text(plan: Plan) -> str:
    newer = {"orders": plan.orders, "twice": plan.twice, "existing": plan.existing}
    fractions = any(
        time % 1 for times in (*plan.stage_starts.values(), plan.cycles.values()) for time in times
    )
    document = {
        "format": 2 if fractions or any(newer.values()) else 1,
        "cycle": plan.cycle,
        "stage_starts": plan.stage_starts,
    }
    return yaml_text(
        document | {key: value for key, value in {"cycles": plan.cycles, **newer}.items() if value}
    )
