"""Fits each stop line's discharge rate, and then its delay, to what SUMO measured on its lanes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from detranspfe.model.evaluator import Evaluator
from detranspfe.network.elements import Link
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.street_settings import SECONDS_LOST_IN_A_STOP
from detranspfe.sumo.simulation.trials import LaneUse

Reals = NDArray[np.float64]

# Standard deviations, as logarithms, of the error in a discharge rate and of all else in a lane's delay.
_DISCHARGE_ERROR, _DELAY_ERROR = 0.15, 0.3
_LEAST_DELAY = 8.0  # s added to delays before they are compared, since short ones say little
_FLOW_TOLERANCE = 0.2  # beyond three standard deviations of a random count
_PROBE = -0.08  # the change in the logarithm of a discharge rate that shows its effect
_LARGEST_STEP = 0.12
_STEPS = 3
_UNUSED = LaneUse(0, 0, 0, 0)


def calibrated(problem: Problem, runs: Sequence[tuple[Plan, Mapping[str, LaneUse]]], hours: float) -> Problem:
    """Each run is a fixed-time plan, and the use that SUMO measured at its stop lines."""
    plans, used = [plan for plan, _ in runs], [lanes for _, lanes in runs]
    signalled = problem.network.junction_of_link()
    links = [
        link for name, link in problem.network.links.items() if name in signalled and link.saturation_flow
    ]
    links = [link for link in links if all(own.keys() & link.lanes for own in used)]
    lanes = sorted({lane for link in links for lane in link.lanes})
    if not lanes or not runs:
        return problem
    shares = np.array([[link.lanes.get(lane, 0.0) for lane in lanes] for link in links])
    shares /= shares.sum(axis=1, keepdims=True)

    def altered(rates: Reals, weights: Reals) -> Problem:
        factors = zip(links, np.exp(rates).tolist(), np.exp(weights).tolist(), strict=True)
        changed = {link.id: _scaled(link, rate, weight) for link, rate, weight in factors}
        return replace(problem, network=replace(problem.network, links={**problem.network.links, **changed}))

    def modelled(rates: Reals) -> tuple[Reals, Reals]:
        """Vehicles and their lost seconds, by plan and lane."""
        evaluator = Evaluator(altered(rates, 0 * rates))
        results = [evaluator.evaluate(plan).lanes for plan in plans]
        rows = [results[0].ids.index(lane) for lane in lanes]
        lost = [3600 * (r.uniform_delay + r.random_delay) + SECONDS_LOST_IN_A_STOP * r.stops for r in results]
        return hours * np.array([r.flow for r in results])[:, rows], hours * np.array(lost)[:, rows]

    def delays(vehicles: Reals, lost: Reals) -> Reals:
        return np.log(lost @ shares.T / np.maximum(vehicles @ shares.T, 1) + _LEAST_DELAY)

    counted = np.array([[own.get(lane, _UNUSED).vehicles for lane in lanes] for own in used])
    measured = delays(counted, np.array([[own.get(lane, _UNUSED).lost for lane in lanes] for own in used]))
    # More traffic than the model has fills a lane as a lower discharge rate would. A jam lets less through.
    expected, _ = modelled(np.zeros(len(links)))
    extra = _extra_traffic(shares @ counted.max(axis=0), shares @ expected.max(axis=0))
    rates = -extra
    for _ in range(_STEPS):
        here = delays(*modelled(rates))
        slopes = (delays(*modelled(rates + _PROBE)) - here) / _PROBE
        pull = (slopes * (measured - here)).mean(axis=0) / _DELAY_ERROR**2 - (
            rates + extra
        ) / _DISCHARGE_ERROR**2
        curvature = (slopes**2).mean(axis=0) / _DELAY_ERROR**2 + 1 / _DISCHARGE_ERROR**2
        rates = rates + np.clip(pull / curvature, -_LARGEST_STEP, _LARGEST_STEP)
    unexplained = (measured - delays(*modelled(rates))).mean(axis=0)
    return altered(rates, extra + np.clip(unexplained / 2, -0.5, 0.5))


def _scaled(link: Link, rate: float, weight: float) -> Link:
    """A turn that gives way also follows through gaps at the new rate."""
    if gaps := link.gives_way:
        gaps = replace(
            gaps, follow_up=gaps.follow_up and gaps.follow_up / rate, flow=gaps.flow and gaps.flow * rate
        )
    flow = link.saturation_flow and link.saturation_flow * rate
    return replace(link, saturation_flow=flow, gives_way=gaps, delay_weight=link.delay_weight * weight)


def _extra_traffic(counted: Reals, expected: Reals) -> Reals:
    """The logarithm of their ratio, where chance and the choice of lanes cannot account for it."""
    is_clear = counted - expected > _FLOW_TOLERANCE * expected + 3 * np.sqrt(counted)
    return np.where(is_clear, np.log(np.clip(counted / np.maximum(expected, 1), 1, 8)), 0.0)
