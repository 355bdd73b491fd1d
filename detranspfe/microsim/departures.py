"""Draws the vehicles of one seed."""

import numpy as np
from numpy.typing import NDArray

from detranspfe.microsim.kernels.arrays import Vehicles
from detranspfe.network.roads import Roads

_SPEED_FACTORS = (0.2, 2.0)  # of the type's mean


def draw_vehicles(roads: Roads, scale: float, weights: NDArray[np.float64], seed: int) -> Vehicles:
    """`scale` multiplies the demand, and `weights` are by class."""
    rng = np.random.default_rng(seed)
    due, stream = _departures(roads, scale, rng)
    fleets, first = roads["fleets"], roads.starts("fleets")
    ends = np.concatenate([[0.0], fleets["share"].cumsum()])
    drawn = np.searchsorted(ends, rng.uniform(ends[first[stream]], ends[first[stream + 1]]), "right") - 1
    kinds = roads["types"][fleets["type"][np.minimum(drawn, first[stream + 1] - 1)]]
    factors = rng.normal(kinds["speed_factor"], kinds["speed_spread"])
    copied = ("length", "min_gap", "accel", "decel", "max_speed", "sigma", "tau", "entry_lane", "entry_speed")
    return Vehicles(
        count=len(due),
        due=due,
        stream=stream,
        speed_factor=np.clip(factors, *np.outer(_SPEED_FACTORS, kinds["speed_factor"])),
        per_decel=1 / kinds["decel"],
        dawdle=kinds["sigma"] * kinds["accel"] * min(roads.step, 1.0),
        weight=weights[roads["streams"]["class"][stream]],
        chance=rng.integers(2**31, size=len(due)),
        walkers_chance=rng.integers(2**31, size=2 * len(roads["crossings"])),
        **{key: kinds[key] for key in copied},
    )


def _departures(
    roads: Roads, scale: float, rng: np.random.Generator
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """Times and streams, earliest first. Fractions of a vehicle are rounded by lot, and keep their sum."""
    rows = roads["departures"][np.argsort(roads["departures"]["begin"], kind="stable")]
    expected, span = rows["vehicles"] * scale, rows["end"] - rows["begin"]
    is_random = (roads["streams"]["is_random"][rows["stream"]] > 0) & (span > 0)
    whole = np.floor(expected + 1e-4)
    lots = np.floor(np.maximum(expected - whole, 0).cumsum() + rng.random())
    counts = np.where(is_random, rng.poisson(expected), whole + np.diff(lots, prepend=0)).astype(int)
    row = np.repeat(np.arange(len(rows)), counts)
    in_turn = (np.arange(len(row)) - (counts.cumsum() - counts)[row]) / counts[row]
    due = rows["begin"][row] + span[row] * np.where(is_random[row], rng.random(len(row)), in_turn)
    order = np.argsort(due, kind="stable")
    return due[order], rows["stream"][row[order]]
