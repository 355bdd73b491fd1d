"""Whether two sweeps solved the same problem, so that their indices may be ranked against each other."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from detranspfe.experiment.store.results import Results
from detranspfe.network.elements import Demand, Network, Route
from detranspfe.network.problem import Problem
from detranspfe.spelling import listed, shortened

# The settings that change a plan's index. File names and the optimiser do not.
MODEL_SECTIONS = ("assignment", "profiles", "costs")
MOST_NAMED = 4


def problem_differences(a: Results, b: Results) -> list[str]:
    """What differs in the model, network, demand or feasible plans; empty if nothing does."""
    ours, theirs = model_settings(a.problem), model_settings(b.problem)
    differences = [f"{key}: {ours[key]} against {theirs[key]}" for key in ours if ours[key] != theirs[key]]
    return differences + list(_network_differences(a.problem.network, b.problem.network))


def group_by_problem(results: Sequence[Results]) -> list[list[Results]]:
    """The sweeps of each problem, in the order first met."""
    groups: list[list[Results]] = []
    for item in results:
        same = next((group for group in groups if not problem_differences(group[0], item)), None)
        if same is None:
            groups.append([item])
        else:
            same.append(item)
    return groups


def problem_titles(groups: Sequence[Sequence[Results]]) -> list[str]:
    """For each group, what sets its problem apart from the others; empty for a lone group."""
    problems = [group[0].problem for group in groups]
    settings = [model_settings(problem) for problem in problems]
    varied = [key for key in settings[0] if any(other[key] != settings[0][key] for other in settings)]
    titles = [[f"{key}={values[key]}" for key in varied] for values in settings]
    if any(any(_network_differences(problems[0].network, other.network)) for other in problems[1:]):
        for title, problem, group in zip(titles, problems, groups, strict=True):
            title.insert(0, f"{problem.network.name or 'the network'} as in {group[0].folder}")
    return [", ".join(title) for title in titles]


def model_settings(problem: Problem) -> dict[str, Any]:
    """Dotted keys and values of the settings that define the problem, with the cycle range resolved."""
    settings = problem.settings
    return {
        "demand_scale": settings.demand_scale,
        "cycle.min": problem.space.min_cycle,
        "cycle.max": problem.space.max_cycle,
        **{f"{name}.{key}": value for name in MODEL_SECTIONS for key, value in getattr(settings, name)},
    }


def _network_differences(a: Network, b: Network) -> Iterator[str]:
    if a == b:
        return
    ours, theirs = _modelled(a), _modelled(b)
    for kind in ours:
        names = {**ours[kind], **theirs[kind]}
        if changed := [name for name in names if ours[kind].get(name) != theirs[kind].get(name)]:
            yield f"the network's {kind}: {listed(map(shortened, changed), MOST_NAMED)}"


def _modelled(network: Network) -> dict[str, Mapping[str, Any]]:
    """The parts of a network by name, without what only drawing and export read."""
    trips: dict[str, Counter[Any]] = {}
    given: list[Demand | Route] = [*network.demand, *network.routes]
    for item in given:
        trips.setdefault(f"{item.origin} to {item.destination}", Counter())[item] += 1
    return {
        "junctions": {name: replace(j, position=None, program=()) for name, j in network.junctions.items()},
        "links": {name: replace(link, shape=()) for name, link in network.links.items()},
        "origins": network.origins,
        "demand": trips,
    }
