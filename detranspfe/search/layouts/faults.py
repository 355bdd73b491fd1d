"""Why a search could not keep to `vary` and `longest_red`. Importing this does not import numba."""

import bisect
from collections import Counter
from collections.abc import Iterator, Sequence

from detranspfe.network.problem import Problem
from detranspfe.network.settings import LONGEST_CYCLE
from detranspfe.network.space import longest_cycle, shortest_cycle
from detranspfe.search.layouts.freedom import Freedom
from detranspfe.search.plans.bounds import Bound, cycles_within
from detranspfe.spelling import did_you_mean

Fault = tuple[tuple[str | int, ...], str]  # the keys of the setting at fault, and the cause


def freedom_faults(problem: Problem) -> list[Fault]:
    if faults := list(_naming_faults(problem)):
        return faults
    freedom = Freedom(problem)
    if not (span := freedom.span):
        return [(("cycle", "min"), f"cycle.min ({span.start} s) is above cycle.max ({span.stop - 1} s)")]
    faults = [fault for name in freedom.names if (fault := _junction_fault(freedom, name))]
    return faults or [fault for unit in freedom.units if (fault := _sharing_fault(freedom, unit))]


def _naming_faults(problem: Problem) -> Iterator[Fault]:
    vary, junctions, free = problem.settings.vary, problem.network.junctions, set(problem.retimed)
    lists: dict[tuple[str | int, ...], Sequence[str]] = {
        ("groups", k): own for k, own in enumerate(vary.groups)
    }
    lists |= {("half_cycle",): vary.half_cycle, ("junctions",): vary.junctions or ()}
    for keys, names in lists.items():
        for place, name in enumerate(names):
            where = ("vary", *keys, place)
            if name not in junctions:
                yield where, f"junction {name} is not in the network{did_you_mean(name, junctions)}"
            elif junctions[name].held:
                yield where, f"junction {name} is held in the network file, so no search can change it"
            elif keys == ("half_cycle",) and name in free and junctions[name].double_cycle:
                yield where, f"junction {name} has double_cycle, so it runs twice already"
    for name, count in Counter(name for group in vary.groups for name in dict.fromkeys(group)).items():
        if count > 1:
            yield ("vary", "groups"), f"junction {name} is in {count} groups, and can run only one cycle"
    if vary.junctions is not None and problem.existing_plan is None:
        yield ("vary", "junctions"), "the other junctions keep the existing plan; add `existing_plan: FILE`"


def _junction_fault(freedom: Freedom, name: str) -> Fault | None:
    variant, span = freedom.given[name], freedom.span
    if freedom.cycles([(name, variant)]):
        return None
    controller = freedom.controller(name, variant)
    junction, twice = controller.junction, " twice" * variant.halved
    if (needed := shortest_cycle(junction)) > (most := min(span[-1], LONGEST_CYCLE)):
        cause = f"whose minimum greens and intergreens need {needed} s"
        return (
            "cycle",
            "max",
        ), f"a cycle of {most} s cannot hold{twice} the stages of junction {name}, {cause}"
    if (filled := longest_cycle(junction)) < span[0]:
        cause = f"its maximum greens and intergreens come to {filled} s"
        return ("cycle", "min"), f"junction {name} cannot fill a cycle of {span[0]} s: {cause}"
    if variant.halved and len(span) == 1 and span[0] % 2:
        return ("vary", "half_cycle"), f"junction {name} needs an even cycle to run twice in, not {span[0]} s"
    starts, every = len(junction.sequence), range(needed, LONGEST_CYCLE + 1, 1 + variant.halved)
    if not cycles_within(controller.split_bounds, starts, every):
        cause = "the maximum greens of one ring are shorter than the minimum greens of another"
        return ("network",), f"the rings of junction {name} cannot reach a barrier together: {cause}"
    if not controller.reds:
        cause = "its opposing phases must end together, or a permitted turn meets a yellow trap"
        return ("cycle",), f"junction {name} cannot run a cycle of {span[0]} to {span[-1]} s: {cause}"
    return _red_fault(freedom, name, every)


def _red_fault(freedom: Freedom, name: str, cycles: range) -> Fault:
    controller, longest = freedom.controller(name, freedom.given[name]), freedom.problem.settings.longest_red
    if controller.cycles:
        return ("longest_red",), (
            f"junction {name} keeps the longest red only in cycles of up to {controller.cycles[-1]} s, "
            f"and cycle.min is {freedom.span[0]} s"
        )
    starts = len(controller.junction.sequence)

    def shortfall(red: Bound) -> int:
        def is_met(extra: int) -> bool:
            return bool(
                cycles_within([*controller.split_bounds, red._replace(most=red.most + extra)], starts, cycles)
            )

        return bisect.bisect(range(LONGEST_CYCLE), False, key=is_met)

    extra, link = max(((shortfall(red), link) for link, red in controller.reds), key=lambda found: found[0])
    if not extra:
        return ("longest_red",), f"junction {name} cannot keep all its reds within the longest red at once"
    key = "crossings" if link.is_crossing else "vehicles"
    return ("longest_red", key), (
        f"junction {name} cannot keep the red of link {link.id} within {getattr(longest, key)} s: the "
        f"minimum greens and intergreens between its greens come to {getattr(longest, key) + extra} s"
    )


def _sharing_fault(freedom: Freedom, names: list[str]) -> Fault | None:
    if freedom.cycles((name, freedom.given[name]) for name in names):
        return None
    cycles = {name: freedom.cycles([(name, freedom.given[name])]) for name in names}
    slow, quick = max(names, key=lambda name: cycles[name][0]), min(names, key=lambda name: cycles[name][-1])
    stated = names in freedom.stated_groups
    reds = freedom.controller(quick, freedom.given[quick]).reds
    return ("vary", "groups") if stated else ("longest_red",) if reds else ("network",), (
        f"junctions {slow} and {quick} cannot share a cycle: {slow} needs at least {cycles[slow][0]} s, and "
        f"{quick} keeps its {'longest red' if reds else 'maximum greens'} only up to {cycles[quick][-1]} s"
        + ("" if stated else "; set vary.cycles to let them differ")
    )
