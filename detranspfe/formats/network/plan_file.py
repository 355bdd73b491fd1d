"""Reads and writes plan files."""

import os
from pathlib import Path
from typing import Any

from detranspfe.errors import Finding, InputError
from detranspfe.formats.network.keys import PLAN
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.limits import LARGEST_PLAN_BYTES
from detranspfe.formats.text.source import Faults, Node
from detranspfe.formats.text.yaml_text import yaml_text
from detranspfe.formats.text.yaml_tree import FORMAT, read_yaml
from detranspfe.network.elements import Network
from detranspfe.network.plan import Plan, plan_faults
from detranspfe.network.problem import Problem
from detranspfe.spelling import listed

BEST_PLAN = "best-plan.yaml"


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


def load_plan(path: Path, network: Network) -> tuple[Plan, Node]:
    """The plan, and where its parts were typed."""
    faults, path = Faults(), _best_plan_in(path) if os.path.isdir(path) else path
    with faults.gathering():
        root = read_yaml(path, "plan", LARGEST_PLAN_BYTES, faults, network.junctions)
        plan = _plan(root, network)
    faults.raise_any()
    return plan, root


def _best_plan_in(folder: Path) -> Path:
    if (folder / BEST_PLAN).exists():
        return folder / BEST_PLAN
    inner = sorted(str(file.parent) for file in folder.glob(f"*/{BEST_PLAN}"))
    hint = f"name one of {listed(inner, 4)}" if inner else "give a plan file, or the folder of a finished run"
    raise InputError(Finding(f"this folder has no {BEST_PLAN}; {hint}", str(folder)))


def _plan(root: Node, network: Network) -> Plan:
    junctions = Ids("junction", network.junctions)
    timings = root.entries.get("stage_starts", Node("", root.source))
    nodes = {junctions.find(name) or name: node for name, node in timings.entries.items()}
    strangers = [name for name in nodes if name not in network.junctions]
    if len(strangers) > len(nodes) / 2 and len(nodes) > 1:
        message = (
            f"this plan was made for another network: it times junctions {listed(strangers, 4)}, "
            f"but {network.name} has {listed(network.junctions, 4)}"
        )
        raise InputError(timings.label.finding(message))

    top: Any = PLAN.read(root, "the plan", {"junction": junctions})
    starts, cycles = top.get("stage_starts", {}), top.get("cycles", {})
    if "cycle" not in top or "stage_starts" not in top:
        return Plan(0, {})
    for name, junction in network.junctions.items():
        if junction.held and junction.held.cycle != top["cycle"]:
            cycles.setdefault(name, junction.held.cycle)
    plan = Plan(top["cycle"], {name: starts[name] for name in network.junctions if name in starts}, cycles)

    if missing := [name for name in network.junctions if name not in nodes]:
        message = f"no stage starts for junction {listed(missing)}; was the plan made for another network?"
        timings.label.fault(message)
    for name, message in plan_faults(network, plan):
        # A list that lost a faulty number has been reported already.
        if name in starts and len(starts[name]) == len(nodes[name].value):
            nodes[name].fault(message)
    return plan


def plan_text(plan: Plan) -> str:
    document = {"format": FORMAT, "cycle": plan.cycle, "stage_starts": plan.stage_starts}
    return yaml_text({**document, "cycles": plan.cycles} if plan.cycles else document)
