"""Signals step through their phases, at fixed times or as their detectors say."""

import numpy as np

from detranspfe.kernels.runtime.compiling import kernel, part
from detranspfe.microsim.kernels.arrays import NONE, Lights, Roads, State, Vehicles
from detranspfe.microsim.kernels.occupancy import overhanging

_INSTANT = 1e-6  # s


@part
def switch_lights(roads: Roads, cars: Vehicles, lights: Lights, state: State, time: float) -> None:
    for signal in range(roads.signals):
        first, before = lights.phase_start[signal], state.phase[signal]
        while state.next_change[signal] <= time + _INSTANT:
            now, phase = state.next_change[signal], state.phase[signal]
            if phase != NONE and _goes_on(roads, cars, lights, state, signal, first + phase):
                state.next_change[signal] = now + 1.0
                continue
            phase = state.phase[signal] = (
                0 if phase == NONE else _after(roads, cars, lights, state, first + phase)
            )
            state.phase_began[signal], state.next_change[signal] = now, now + lights.least[first + phase]
            if phase == 0:
                cycles = np.floor((now - lights.first_change[signal]) / lights.cycle[signal] + _INSTANT)
                state.cycle_began[signal] = lights.first_change[signal] + cycles * lights.cycle[signal]
        if state.phase[signal] != before:
            start, ways = lights.way_start[signal], lights.way_start[signal + 1] - lights.way_start[signal]
            for place in range(ways):
                shown = lights.shown[lights.shown_start[signal] + state.phase[signal] * ways + place]
                state.occupancy.rule[lights.way[start + place]] = shown


@kernel
def _goes_on(roads: Roads, cars: Vehicles, lights: Lights, state: State, signal: int, phase: int) -> bool:
    end = min(
        state.phase_began[signal] + lights.most[phase], state.cycle_began[signal] + lights.force_off[phase]
    )
    if state.next_change[signal] >= end - _INSTANT:
        return False
    return _detected(roads, cars, lights, state, phase) <= lights.threshold[phase]


@kernel
def _after(roads: Roads, cars: Vehicles, lights: Lights, state: State, phase: int) -> int:
    if lights.if_uncalled[phase] != NONE and _detected(roads, cars, lights, state, phase) == 0.0:
        return lights.if_uncalled[phase]
    return lights.following[phase]


@kernel
def _detected(roads: Roads, cars: Vehicles, lights: Lights, state: State, phase: int) -> float:
    total = 0.0
    for zone in range(lights.zone_start[phase], lights.zone_start[phase + 1]):
        segment, count = lights.zone[zone], 0
        if segment >= roads.segments.count:
            count += state.walkers_waiting[segment - roads.segments.count] >= 0.5
        else:
            car = int(state.occupancy.front[segment])
            while car != NONE and state.fleet.position[car] > lights.zone_begin[zone]:
                count, car = count + 1, state.fleet.behind[car]
            if lights.zone_is_last[zone]:
                count += overhanging(roads, cars, state, segment)[0] != NONE
        total += lights.zone_weight[zone] * count
    return total
