"""Phases that lead, lag or are left out. Each keeps its ring, its barrier group and its own clearance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from detranspfe.network.elements import GiveWay, Junction, Link
from detranspfe.network.orders.refusal import UnsafeOrderError
from detranspfe.network.orders.signals import PERMITTED, PROTECTED, right
from detranspfe.network.phases import Phase


def reordered_rings(junction: Junction, order: Sequence[int], links: Mapping[str, Link]) -> Junction:
    restaged = _in_order(junction, order)
    _check(junction, restaged, links, "link")
    if junction.program:
        by_signal, signals = _with_signals_for_links(junction)
        _check(by_signal, _in_order(by_signal, order), signals, "signal")
    return restaged


def _in_order(junction: Junction, order: Sequence[int]) -> Junction:
    by_number = {phase.number: phase for phase in junction.phases}
    kept = [by_number[number] for number in order]
    places = [(phase.group, phase.ring) for phase in kept]
    if places != sorted(places):
        raise UnsafeOrderError(
            "a phase may move only within its ring and barrier group; list them group by group, ring by ring"
        )
    # The kept phases of a ring trade their positions.
    positions = [phase.position for phase in junction.phases if phase.number in order]
    phases = tuple(replace(phase, position=place) for phase, place in zip(kept, positions, strict=True))
    return replace(junction, phases=phases, order=tuple(order))


def _with_signals_for_links(junction: Junction) -> tuple[Junction, dict[str, Link]]:
    """A program also signals movements that carry no traffic of ours. It has a state for each phase.

    A turn is taken to give way to all that is never green beside its arrow.
    """
    states = {phase.name: phase.state for phase in junction.program}

    def signals(phase: Phase, wanted: int) -> tuple[str, ...]:
        return tuple(
            str(k) for k, own in enumerate(states.get(str(phase.number), "")) if right(own) == wanted
        )

    phases = tuple(
        replace(p, links=signals(p, PROTECTED), permitted=signals(p, PERMITTED)) for p in junction.phases
    )
    by_signal = replace(junction, phases=phases)
    names, links = [name for phase in phases for name in phase.links + phase.permitted], {}
    for name in names:
        arrows = [index for index, phase in enumerate(phases) if name in phase.links]
        friends = {own for index in arrows for k in concurrent(by_signal, index) for own in phases[k].links}
        links[name] = Link(name, 0, gives_way=GiveWay(tuple(set(names) - friends - {name})))
    return by_signal, links


def concurrent(junction: Junction, index: int) -> list[int]:
    """A stage of `junction.stages`, and then the phases of other rings that may run beside it."""
    rings = next(rings for rings in junction.groups if any(index in ring for ring in rings))
    return [index, *(k for ring in rings if index not in ring for k in ring)]


def _check(junction: Junction, restaged: Junction, links: Mapping[str, Link], noun: str) -> None:
    for phase in junction.phases:
        # A phase of a program may have signals but no links, if no traffic of ours uses them.
        is_known = phase.links or phase.permitted or phase.walk or noun == "signal" or not junction.program
        if phase.number not in restaged.numbers and is_known:
            _check_left_out(phase, restaged.phases, noun)
    _check_clearances(junction, restaged, noun)
    old_traps = set(yellow_traps(junction, links))
    for number, turn, foe in yellow_traps(restaged, links):
        # Today's splits may avoid a trap that others would spring, so a changed group may hold none.
        if _group(junction, number) != _group(restaged, number) or (number, turn, foe) not in old_traps:
            raise UnsafeOrderError(
                f"it makes a yellow trap: the permitted turn of {noun} {turn} would end with phase {number} "
                f"while {noun} {foe} may keep its green"
            )


def _group(junction: Junction, number: int) -> list[int]:
    """The phases of this one's barrier group."""
    group = junction.phases[junction.numbers.index(number)].group
    return [phase.number for phase in junction.phases if phase.group == group]


def _check_left_out(phase: Phase, kept: Sequence[Phase], noun: str) -> None:
    if phase.walk or phase.dont_walk or not (phase.links or phase.permitted):
        raise UnsafeOrderError(f"phase {phase.number} serves pedestrians or holds traffic, so it must run")
    served = {link for other in kept for link in other.links + other.permitted}
    for link in phase.links + phase.permitted:
        if link not in served:
            raise UnsafeOrderError(f"{noun} {link} has no green without phase {phase.number}")


def runs_on(junction: Junction, index: int, protected: bool = False) -> set[str]:
    """The links that stay green, or `protected`, from a phase into one that follows it."""
    own = junction.sequence[index]
    others = [junction.sequence[k] for k in junction.starting_with(junction.successors[index])]
    if protected:
        return set(own.protected) & {link for stage in others for link in stage.protected}
    return set(own.links) & {link for stage in others for link in stage.links}


def _endings(junction: Junction) -> Iterator[tuple[str, Phase]]:
    """Each link with each phase whose clearance ends its green or its right of way."""
    for index, phase in enumerate(junction.phases):
        green, protected = runs_on(junction, index), runs_on(junction, index, protected=True)
        yield from ((link, phase) for link in phase.links if link not in protected)
        yield from ((link, phase) for link in phase.permitted if link not in green)


def _check_clearances(junction: Junction, restaged: Junction, noun: str) -> None:
    """An overlap may come to end with another phase. That must clear it as well as any that did."""
    had: dict[str, list[Phase]] = {}
    for link, phase in _endings(junction):
        had.setdefault(link, []).append(phase)
    for link, phase in _endings(restaged):
        before = had.get(link, [])
        if phase.number in [old.number for old in before]:
            continue
        if any(phase.yellow < old.yellow or phase.all_red < old.all_red for old in before):
            raise UnsafeOrderError(
                f"{noun} {link} would end with phase {phase.number}, and so with a shorter yellow or all-red"
            )


def yellow_traps(junction: Junction, links: Mapping[str, Link]) -> Iterator[tuple[int, str, str]]:
    """(phase, turn, opposing link) wherever splits can end a permitted turn before its opposing link."""
    for index, phase in enumerate(junction.phases):
        at_barrier = any(index == ring[-1] for rings in junction.groups for ring in rings)
        continuing = runs_on(junction, index)
        going_on = set(continuing)
        for k in concurrent(junction, index)[1:]:
            going_on |= runs_on(junction, k) if at_barrier else set(junction.stages[k].links)
        for turn in phase.permitted:
            gives_way = links[turn].gives_way
            if turn in continuing or (gives_way and gives_way.on_red):
                continue
            # Where the inputs name no opposing links, any may be one.
            foes = set(gives_way.to) if gives_way and gives_way.to else going_on - {turn}
            yield from (
                (phase.number, turn, foe) for foe in sorted(foes & going_on) if not links[foe].is_crossing
            )
