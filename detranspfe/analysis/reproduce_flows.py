"""Checks on the flows that the paper prints for a plan: are they an equilibrium, and what do they cost?"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from detranspfe.model.evaluator import Evaluator
from detranspfe.network.elements import Route
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem

DISPERSIONS = (0.0, 0.000277778, 0.001, 0.003, 0.01, 0.02, 0.03, 0.1, 0.3)
# How much more a pair's demand counts than a link's flow, which is rounded in print.
_DEMAND_WEIGHT = 100


def misfit_by_dispersion(problem: Problem, plans: Mapping[str, Plan], flows: pd.DataFrame) -> pd.DataFrame:
    """RMS difference in veh/h between equilibrium and printed flows. `flows` has a column for each plan."""
    rows = []
    for dispersion in DISPERSIONS:
        assignment = problem.settings.assignment.model_copy(update={"dispersion": dispersion})
        evaluator = Evaluator(
            replace(problem, settings=problem.settings.model_copy(update={"assignment": assignment}))
        )
        row = {"dispersion": dispersion}
        for name, plan in plans.items():
            links = evaluator.evaluate(plan).links
            misses = pd.Series(links.flow, links.ids)[flows.index] - flows[name]
            row[name] = float(np.sqrt(np.mean(misses**2)))
        rows.append(row)
    return pd.DataFrame(rows)


def index_at_flows(problem: Problem, plan: Plan, flows: pd.Series) -> float:
    """The plan's index with traffic held on the path flows that come nearest these link flows."""
    pairs = problem.path_sets
    paths = [(pair, path) for pair in pairs for path in pair.paths]
    uses = [[float(link in path.links) for _, path in paths] for link in flows.index]
    serves = [[_DEMAND_WEIGHT * float(own is pair) for own, _ in paths] for pair in pairs]
    fitted, _ = nnls(np.array(uses + serves), [*flows, *(_DEMAND_WEIGHT * pair.flow for pair in pairs)])
    routes = tuple(
        Route(pair.origin, pair.destination, path.links, flow, keep=True)
        for (pair, path), flow in zip(paths, fitted.tolist(), strict=True)
    )
    network = replace(problem.network, demand=(), routes=routes)
    return Evaluator(replace(problem, network=network)).evaluate(plan).pi
