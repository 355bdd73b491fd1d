"""Other plans from the profile model, from which a refinement may start or borrow."""

import itertools
import statistics
from collections.abc import Mapping
from dataclasses import replace

from detranspfe.network.plan import Plan, as_run
from detranspfe.network.problem import Problem
from detranspfe.network.settings import CycleSettings, OptimizerSettings
from detranspfe.search.budget import budget, varies_layout
from detranspfe.search.layouts.freedom import Freedom
from detranspfe.search.layouts.layout import Variant
from detranspfe.search.layouts.variants import cycle_alone

# Multiples of the found cycle. At every other one queues are vertical, since that model errs in other places.
_CYCLES = (0.8, 0.86, 0.93, 1.0, 1.08, 1.16, 1.25)
_FAR_CYCLES = (0.6, 0.42, 0.28, 1.7, 2.4, 3.5)  # in case it is wholly astray
_EVALUATIONS_FOR_EACH_JUNCTION = 800


def may_be_refined(freedom: Freedom, plan: Plan) -> bool:
    """Whether a search could have come to it."""
    variants = freedom.layout_of(plan).variants.items()
    return all(freedom.allows(*own) for own in variants) and freedom.admits(plan)


def other_problems(freedom: Freedom, problem: Problem, plan: Plan) -> list[Problem]:
    """Brief searches with the plan's orders at other cycles and, if it chose those, one that chooses none."""
    settings = problem.settings
    vary = settings.vary.model_copy(update={"cycles": False, "order": False, "skip": False})
    evaluations = min(_EVALUATIONS_FOR_EACH_JUNCTION * (1 + len(freedom.names)), 1 + budget(problem) // 2)
    brief = {"vary": vary, "optimizer": OptimizerSettings(evaluations=evaluations), "microsim": None}
    # Rings keep their given order, since which splits make a yellow trap is judged against that.
    listed = [name for name in freedom.names if not problem.network.junctions[name].phases]

    def searched(variants: Mapping[str, Variant], cycle: CycleSettings, spillback: bool) -> Problem:
        orders = {name: variants[name].order for name in listed}
        junctions = as_run(problem.network, replace(plan, orders=orders, twice=())).junctions
        profiles = settings.profiles.model_copy(update={"spillback": spillback})
        costs = settings.costs.model_copy(update={"blocking": 0.0})
        changed = settings.model_copy(update=brief | {"cycle": cycle, "profiles": profiles, "costs": costs})
        return replace(problem, settings=changed, start_plan=None, roads=None).with_junctions(
            junctions, like=problem
        )

    problems, layout = [], freedom.layout_of(plan).recentred()
    ordered = freedom.given | {n: freedom.given[n]._replace(order=layout.variants[n].order) for n in listed}
    if cycles := freedom.cycles(ordered.items()):
        # These searches run no junction twice, so they start from how often most come round.
        usual = statistics.median_low(cycle_alone(freedom, *own) for own in layout.variants.items())
        near, far = (
            [min(cycles, key=lambda cycle: abs(cycle - times * usual)) for times in multiples]
            for multiples in (_CYCLES, _FAR_CYCLES)
        )
        wanted = [*zip(near, itertools.cycle([settings.profiles.spillback, False]))]
        for cycle, spillback in dict.fromkeys(
            wanted + [(cycle, False) for cycle in far if cycle not in near]
        ):
            problems.append(searched(ordered, CycleSettings(min=cycle, max=cycle), spillback))
    if varies_layout(problem) and (cycles := freedom.cycles(freedom.given.items())):
        problems.append(
            searched(freedom.given, CycleSettings(min=cycles[0], max=cycles[-1]), settings.profiles.spillback)
        )
    return problems
