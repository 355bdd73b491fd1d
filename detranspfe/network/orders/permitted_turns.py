"""Turns that a plan leaves without a protected green that they had, for an engineer to approve."""

from collections.abc import Mapping
from typing import NamedTuple

from detranspfe.network.elements import Junction, Link, Network
from detranspfe.network.orders.rings import concurrent
from detranspfe.network.orders.signals import PERMITTED, PROTECTED, right, signals_of
from detranspfe.network.plan import Plan, junction_as_run


class PermittedTurn(NamedTuple):
    junction: str
    turn: str  # a link, or the signals of a program that carry no traffic
    left_out: tuple[int, ...]  # the stages or phases that protected it
    flow: float | None  # None for such signals
    opposing: tuple[str, ...]  # the links that it gives way to, and meets
    opposing_flow: float
    still_protected: bool  # in another stage


def permitted_turns(network: Network, plan: Plan, flows: Mapping[str, float]) -> list[PermittedTurn]:
    """`flows` are by link. Within a junction, the turns that meet most traffic come first."""
    turns: list[PermittedTurn] = []
    for name in (name for name in network.junctions if name in plan.orders):
        listed, running = network.junctions[name], junction_as_run(network, plan, name)
        own = _links(listed, running, network.links, flows) + _unopposed(
            listed, running, network.links, flows
        )
        turns += sorted(own, key=lambda turn: -(turn.flow or 0) * turn.opposing_flow)
    return turns


def _links(
    listed: Junction, running: Junction, links: Mapping[str, Link], flows: Mapping[str, float]
) -> list[PermittedTurn]:
    skipped = {n: s for n, s in zip(listed.numbers, listed.stages, strict=True) if n not in running.numbers}
    turns = []
    for name in dict.fromkeys(link for stage in skipped.values() for link in stage.protected):
        gives_way = links[name].gives_way
        waits = [k for k, s in enumerate(running.stages) if name in s.links and name not in s.protected]
        if not waits or not (listed.phases or (gives_way and not gives_way.on_red)):
            continue
        beside = {
            link for k in waits for other in concurrent(running, k) for link in running.stages[other].links
        }
        signalled = {link for stage in listed.stages for link in stage.links}
        foes = tuple(f for f in (gives_way.to if gives_way else ()) if f in beside or f not in signalled)
        turns.append(
            PermittedTurn(
                listed.id,
                name,
                tuple(number for number, stage in skipped.items() if name in stage.protected),
                flows[name],
                foes,
                sum(flows[foe] for foe in foes if not links[foe].is_crossing),
                any(name in stage.protected for stage in running.stages),
            )
        )
    return turns


def _unopposed(
    listed: Junction, running: Junction, links: Mapping[str, Link], flows: Mapping[str, float]
) -> list[PermittedTurn]:
    """A program also signals turns that carry or meet no traffic of ours. Drivers see those too."""
    if not listed.program or listed.phases:
        return []
    signals, turns = signals_of(listed, links), []
    for group in sorted(set(signals.group_of_signal) - signals.crossings):
        rights = {n: right(stage.green.state[group]) for n, stage in enumerate(signals.stages, start=1)}
        kept = [rights[number] for number in running.numbers]
        lost = tuple(n for n in rights if n not in running.numbers and rights[n] == PROTECTED)
        if not lost or PERMITTED not in kept:
            continue
        own = [name for name, place in signals.group_of_link.items() if place == group]
        places = ", ".join(str(k) for k, place in enumerate(signals.group_of_signal) if place == group)
        for name in [name for name in own if not links[name].gives_way] if own else [f"signal {places}"]:
            turns.append(PermittedTurn(listed.id, name, lost, flows.get(name), (), 0, PROTECTED in kept))
    return turns
