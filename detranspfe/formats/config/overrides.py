"""Lays `--set KEY=VALUE` options, and the values of a grid's cell, over the tree of a config file."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

from detranspfe.errors import InputError
from detranspfe.formats.text.limits import DEEPEST_NESTING
from detranspfe.formats.text.source import Faults, Node, Source
from detranspfe.formats.text.yaml_tree import parse
from detranspfe.network.settings import OptimizerSettings
from detranspfe.spelling import listed, printable, shortened

_log = logging.getLogger(__name__)


def with_overrides(root: Node, overrides: Sequence[str], grid_cell: Mapping[str, str]) -> Node:
    options = [("--set", override) for override in overrides]
    options += [("--grid", f"{key}={value}") for key, value in grid_cell.items()]
    result, faults = _with_cycle_bounds(root), root.source.faults
    for flag, override in options:
        with faults.gathering():
            result = _merged(result, _with_cycle_bounds(_tree(flag, override, faults)))
    _drop_options_of_replaced_optimizer(root, result)
    return result


def _tree(flag: str, override: str, faults: Faults) -> Node:
    key, equals, text = (part.strip() for part in override.partition("="))
    source = Source(f"{flag} {shortened(override)}", text, faults)
    node = Node(text, source)
    steps = key.split(".")
    if not equals or not all(steps) or len(steps) > DEEPEST_NESTING:
        raise InputError(node.finding("expected KEY=VALUE, such as assignment.dispersion=0.1"))
    # Anything else is taken whole, so that a # or a colon in a file name needs no quotes.
    if text.startswith(("[", "{", "'", '"')):
        node = parse(source)
    for step in reversed(steps):
        node = Node({step: replace(node, key=Node(step, source))}, source)
    return node


def _with_cycle_bounds(tree: Node) -> Node:
    """`cycle: 90` fixes the cycle."""
    cycle = tree.entries.get("cycle")
    if cycle is None or not isinstance(cycle.value, str) or not cycle.text[:1].isdigit():
        return tree
    bounds = replace(cycle, value=dict.fromkeys(("min", "max"), cycle))
    return replace(tree, value={**tree.entries, "cycle": bounds})


def _merged(under: Node, over: Node) -> Node:
    if not (isinstance(under.value, dict) and isinstance(over.value, dict)):
        return over
    changed = {
        key: _merged(under.value[key], node) if key in under.value else node
        for key, node in over.value.items()
    }
    return replace(under, value={**under.value, **changed})


def _drop_options_of_replaced_optimizer(file: Node, result: Node) -> None:
    """Options belong to the optimiser named with them: `mutation` is one thing to DE, another to a GA."""
    if "optimizer" not in file.entries:
        return
    before, after = file.at("optimizer").entries, result.at("optimizer").entries
    name = before["name"].text if "name" in before else OptimizerSettings.model_fields["name"].default
    if "name" not in after or after["name"].text == name:
        return
    from_file = [key for key, node in after.items() if node is before.get(key)]
    dropped = [key for key in from_file if key not in OptimizerSettings.model_fields]
    for key in dropped:
        del after[key]
    if dropped:
        remark = f"{after['name'].text} does not take the config's options for {name}: {listed(dropped)}"
        _log.info(printable(remark))
