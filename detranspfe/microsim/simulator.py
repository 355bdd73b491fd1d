"""Runs plans in the vehicle model. A result depends on the plan and the seed alone."""

import functools
import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detranspfe.microsim.departures import draw_vehicles
from detranspfe.microsim.kernels.arrays import Lights, Limits, State, Vehicles
from detranspfe.microsim.kernels.simulation import simulate
from detranspfe.microsim.lights import Actuation, Signals
from detranspfe.microsim.packing import new_state, pack_roads, room_for
from detranspfe.network.elements import PEDESTRIAN
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.simulated import STUCK_SECONDS, TIME_TO_CLEAR

_KEPT_DRAWS = 8


@dataclass(frozen=True)
class Simulation:
    vehicles: int
    lost_on: NDArray[np.float64]  # seconds, by edge
    teleports: float
    unfinished: int
    costs: NDArray[np.float64]  # seconds for each vehicle, by the signal that they meet next, or last by none
    jams: NDArray[np.float64]  # teleports for each vehicle, likewise
    locks: NDArray[np.float64]  # those that are from inside a junction, or a very short lane
    standoffs: NDArray[np.float64]  # seconds of near locks for each vehicle, by signal
    vehicle_steps: float

    @property
    def lost_time(self) -> float:
        return float(self.lost_on.sum()) / max(self.vehicles, 1)


class Simulator:
    def __init__(self, problem: Problem, threads: int = 1) -> None:
        assert problem.roads
        self.problem, self.roads, self.threads, settings = problem, problem.roads, threads, problem.settings
        self._packed = pack_roads(self.roads, settings.assignment.reroute)
        self._signals = Signals(self.roads, problem.network)
        occupancy = settings.costs.occupancy
        self._walkers_weight = occupancy.get(PEDESTRIAN, 1.0)
        weights = np.array([occupancy.get(name, 1.0) for name in self.roads["classes"]["name"]])
        draw = functools.partial(draw_vehicles, self.roads, settings.demand_scale, weights)
        self._vehicles = functools.lru_cache(_KEPT_DRAWS)(draw)
        self._idle: list[State] = []
        self._lock = threading.Lock()

    def load(self) -> None:
        """Compiles or loads the kernels now, as should be done before forking."""
        self._run(self._signals.under(None), self._vehicles(0), Limits(self.roads.begin, 0.0, 0, 0.0, 0.0))

    def run(
        self,
        trials: Sequence[tuple[Plan | Actuation, int]],
        most_steps: float = math.inf,
        patience: float = math.inf,
    ) -> list[Simulation]:
        """Each trial is a plan and a seed. One whose vehicles have made `most_steps` in all is cut short."""
        steps = math.ceil(self.roads.end - self.roads.begin) + TIME_TO_CLEAR
        limits = Limits(self.roads.begin, self.roads.end, steps, most_steps, patience)
        prepared = ((self._signals.under(plan), self._vehicles(seed), limits) for plan, seed in trials)
        if self.threads == 1:
            return [self._run(*trial) for trial in prepared]
        with ThreadPoolExecutor(self.threads) as pool:
            return [future.result() for future in [pool.submit(self._run, *trial) for trial in prepared]]

    def _run(self, lights: Lights, cars: Vehicles, limits: Limits) -> Simulation:
        with self._lock:
            state = self._idle.pop() if self._idle else None
        if state is None or len(state.driving) < cars.count:
            state = new_state(self._packed, cars.count * 11 // 10 + 1)
        # What it does when it runs out of room must not depend on which state it has been given.
        state.approaches.room[0], state.legs.room[0] = room_for(self._packed, cars.count)
        simulate(self._packed, cars, lights, state, limits)
        totals = state.totals
        unfinished = int(totals.unfinished[0])
        costs = totals.lost_before + STUCK_SECONDS * totals.teleports
        costs *= 1 + STUCK_SECONDS * unfinished / max(costs.sum(), 1e-9)
        costs += self._walkers_weight * totals.walkers_lost
        result = Simulation(
            cars.count,
            totals.lost_on.copy(),
            float(totals.teleports.sum()),
            unfinished,
            costs / max(cars.count, 1),
            totals.teleports / max(cars.count, 1),
            totals.locks / max(cars.count, 1),
            totals.standoffs / max(cars.count, 1),
            float(totals.vehicle_steps[0]),
        )
        self._idle.append(state)
        return result
