"""What a list of stages shows over its cycle, as one letter for each signal group.

The letters are SUMO's. They come from the junction's `program` if it has one, and else from its links, whose
yellows are unknown and so read as red.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from detranspfe.network.elements import Clearance, Junction, Link, Stage
from detranspfe.network.orders.refusal import UnsafeOrderError
from detranspfe.network.programs import stage_phases

STOP, ON_RED, PERMITTED, PROTECTED = range(4)
YELLOW, RED_AMBER = "yY", "u"
_RIGHTS = {"s": ON_RED, "g": PERMITTED, "o": PERMITTED, "G": PROTECTED, "O": PROTECTED}


def right(letter: str) -> int:
    """How freely traffic may go."""
    return _RIGHTS.get(letter, STOP)


class Step(NamedTuple):
    seconds: float
    state: str


class StageSteps(NamedTuple):
    green: Step  # at its shortest
    change: tuple[Step, ...]  # to the next stage


@dataclass(frozen=True)
class Signals:
    """Signals that always show the same are one group, known by its place in a state."""

    stages: tuple[StageSteps, ...]
    group_of_signal: tuple[int, ...]  # by place in the program's states
    group_of_link: Mapping[str, int]  # lacks links that no signal controls
    crossings: frozenset[int]

    def lead_in(self, stage: int) -> tuple[Step, ...]:
        """The change before a stage, from the first green in it that neither of its stages has, if any."""
        before, after = self.stages[stage - 1], self.stages[stage].green.state
        for index, step in enumerate(before.change):
            letters = zip(step.state, before.green.state, after, strict=True)
            if any(right(own) > max(right(old), right(new)) for own, old, new in letters):
                return before.change[index:]
        return ()

    def name(self, group: int) -> str:
        links = [link for link, own in self.group_of_link.items() if own == group]
        if links or not self.group_of_signal:
            return f"link {links[0]}" if links else "the pedestrian stage"
        return f"signal {self.group_of_signal.index(group)} of its program"


def steps_of(stages: Sequence[StageSteps]) -> list[Step]:
    return [step for stage in stages for step in (stage.green, *stage.change)]


def signals_of(junction: Junction, links: Mapping[str, Link]) -> Signals:
    own = {name: links[name] for part in _parts(junction) for name in part.links}
    if junction.program:
        stages = _program_steps(junction)
        signal_of = {name: _signal_of(link, junction, stages) for name, link in own.items()}
        width = len(stages[0].green.state)
        yellowed = {k for step in steps_of(stages) for k in range(width) if step.state[k] in YELLOW}
        walked = set(range(width)) - yellowed if yellowed else set()
        # A signal that never turns red has no yellow either.
        walked = {k for k in walked if any(right(step.state[k]) == STOP for step in steps_of(stages))}
    else:
        stages = _link_steps(junction, list(own.values()))
        signal_of = {name: index for index, name in enumerate(own)}
        width = len(stages[0].green.state)
        walked = set(range(len(own), width))
    walked |= {k for name, k in signal_of.items() if k is not None and own[name].is_crossing}

    columns = [(k in walked, *(step.state[k] for step in steps_of(stages))) for k in range(width)]
    distinct = list(dict.fromkeys(columns))
    groups, firsts = tuple(map(distinct.index, columns)), list(map(columns.index, distinct))

    def grouped(step: Step) -> Step:
        return Step(step.seconds, "".join(step.state[k] for k in firsts))

    return Signals(
        tuple(StageSteps(grouped(stage.green), tuple(map(grouped, stage.change))) for stage in stages),
        groups if junction.program else (),
        {name: groups[k] for name, k in signal_of.items() if k is not None},
        frozenset(groups[k] for k in walked),
    )


def _program_steps(junction: Junction) -> list[StageSteps]:
    program, count = junction.program, len(junction.stages)
    numbers = [phase.stage for phase in program if phase.stage]
    runs = [number for n, number in enumerate(numbers) if number != numbers[n - 1]] or numbers[:1]
    in_order = len(runs) == count and all(n == runs[k - 1] % count + 1 for k, n in enumerate(runs))
    if not in_order or len({len(phase.state) for phase in program}) > 1:
        raise UnsafeOrderError("its `program` does not match its stages")
    return [
        StageSteps(
            Step(stage.min_green, program[own.green[0]].state),
            tuple(Step(program[n].duration, program[n].state) for n in own.clearance),
        )
        for stage, own in zip(junction.stages, stage_phases(program), strict=True)
    ]


def _signal_of(link: Link, junction: Junction, stages: Sequence[StageSteps]) -> int | None:
    """The signal that shows what the link's stages and clearances say. None if it has none."""

    def fits(signal: int, stage: Stage, shown: StageSteps) -> bool:
        own = right(shown.green.state[signal])
        if link.id not in stage.links:
            return own == STOP or (own == ON_RED and bool(link.gives_way and link.gives_way.on_red))
        if not link.gives_way or link.gives_way.on_red:
            return own != STOP
        return own == PROTECTED if link.id in stage.protected else own in (ON_RED, PERMITTED)

    def misfit(signal: int) -> float:
        return sum(
            abs(
                sum(step.seconds for step in shown.change if right(step.state[signal]))
                - sum(part.duration for part in stage.clearance if link.id in part.links)
            )
            for stage, shown in pairs
        )

    pairs = list(zip(junction.stages, stages, strict=True))
    if all(link.id in part.links and link.id not in part.protected for part in _parts(junction)):
        return None
    fitting = [k for k in range(len(stages[0].green.state)) if all(fits(k, *pair) for pair in pairs)]
    if not fitting:
        raise UnsafeOrderError(f"no signal of its `program` shows what its stages give link {link.id}")
    return min(fitting, key=misfit)


def _parts(junction: Junction) -> list[Stage | Clearance]:
    return [*junction.stages, *(part for stage in junction.stages for part in stage.clearance)]


def _link_steps(junction: Junction, links: Sequence[Link]) -> list[StageSteps]:
    """Each stage with no links has a signal of its own, for the pedestrians whom it serves."""
    stages = junction.stages
    for_walkers = [index for index, stage in enumerate(stages) if not stage.links]

    def state(part: Stage | Clearance, stage: int | None = None) -> str:
        letters = (
            "r" if link.id not in part.links else "g" if _gives_way(link, part) else "G" for link in links
        )
        return "".join((*letters, *("G" if index == stage else "r" for index in for_walkers)))

    greens, found = [state(stage, index) for index, stage in enumerate(stages)], []
    for stage, green, following in zip(stages, greens, greens[1:] + greens[:1], strict=True):
        carried_over = "".join(min(pair, key=right) for pair in zip(green, following, strict=True))
        change = [Step(part.duration, state(part)) for part in stage.clearance]
        change = change or [Step(stage.intergreen, carried_over)] * (stage.intergreen > 0)
        found.append(StageSteps(Step(stage.min_green, green), tuple(change)))
    return found


def _gives_way(link: Link, part: Stage | Clearance) -> bool:
    return link.gives_way is not None and not link.gives_way.on_red and link.id not in part.protected
