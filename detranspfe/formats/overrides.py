"""Lays `--set KEY=VALUE` options over the tree of a config file."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from detranspfe.errors import InputError
from detranspfe.formats.limits import DEEPEST_NESTING
from detranspfe.formats.source import Node, Source
from detranspfe.formats.yaml_tree import parse
from detranspfe.network.settings import OptimizerSettings
from detranspfe.spelling import listed, printable, shortened

log = logging.getLogger(__name__)


def with_overrides(root: Node, overrides: Sequence[str]) -> Node:
    result, faults = root, root.source.faults
    for override in overrides:
        with faults.gathering():
            result = _merged(result, _tree(override, root.source))
    _drop_options_of_replaced_optimizer(root, result)
    return result


def _tree(override: str, config: Source) -> Node:
    key, equals, text = (part.strip() for part in override.partition("="))
    source = Source(f"--set {shortened(override)}", text, config.faults)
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
    own = [key for key in before if key not in OptimizerSettings.model_fields and after[key] is before[key]]
    for key in own:
        del after[key]
    if own:
        log.info(
            printable(f"{after['name'].text} does not take the config's options for {name}: {listed(own)}")
        )
