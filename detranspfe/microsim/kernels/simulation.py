"""The steps of one simulation: signals, speeds, gaps, moves, changes of lane, and new vehicles."""

from detranspfe.kernels.runtime.compiling import entry, kernel, part
from detranspfe.kernels.runtime.structs import rows_from
from detranspfe.microsim.kernels.arrays import AT_LINE, NEVER, NONE, Lights, Limits, Roads, State, Vehicles
from detranspfe.microsim.kernels.driving import choose_speed, is_on_stop_edge
from detranspfe.microsim.kernels.entering import first_edge, let_in, queue_up
from detranspfe.microsim.kernels.following import stopping_speed
from detranspfe.microsim.kernels.gaps import has_gap
from detranspfe.microsim.kernels.itineraries import plan_legs
from detranspfe.microsim.kernels.junctions import note_standoff
from detranspfe.microsim.kernels.lane_changes import consider_changing, is_cramped
from detranspfe.microsim.kernels.moving import (
    book,
    call_at_stop,
    commit,
    move,
    next_signal,
    pass_on,
)
from detranspfe.microsim.kernels.occupancy import leave
from detranspfe.microsim.kernels.routing import SAMPLE_EVERY, forget_speeds, sample_speeds
from detranspfe.microsim.kernels.signals import switch_lights
from detranspfe.microsim.kernels.walkers import step_off_kerbs, wait_at_crossings

_TIME_TO_TELEPORT = 300.0  # s for which the first vehicle of a lane stands before SUMO takes it away


@entry
def simulate(roads: Roads, cars: Vehicles, lights: Lights, state: State, limits: Limits) -> None:
    """Runs until all have arrived, or a limit is reached."""
    _reset(roads, cars, lights, state)
    totals, due, time = state.totals, 0, limits.begin
    for step in range(limits.steps):
        time = limits.begin + step
        switch_lights(roads, cars, lights, state, time)
        if time < limits.end:
            wait_at_crossings(roads, state)
        step_off_kerbs(roads, state, time < limits.end)
        _drive(roads, cars, state, limits, step, time)
        while due < cars.count and cars.due[due] <= time:
            queue_up(roads, cars, state, due)
            due += 1
        if state.backed_up_count[0]:
            let_in(roads, cars, state, time)
        if roads.turns.adapts and step % SAMPLE_EVERY == 0 and due < cars.count:
            sample_speeds(roads, state, step)
        totals.vehicle_steps[0] += state.count[0]
        is_empty = due == cars.count and not (state.count[0] or state.backed_up_count[0])
        if (is_empty and time >= limits.end) or totals.vehicle_steps[0] > limits.vehicle_steps:
            break
    totals.unfinished[0] = cars.count - due
    _book_unfinished(roads, cars, state, time)


@part
def _reset(roads: Roads, cars: Vehicles, lights: Lights, state: State) -> None:
    occupancy, totals, streams, legs = state.occupancy, state.totals, roads.streams, state.legs
    for segment in range(roads.segments.count):
        occupancy.front[segment] = occupancy.rear[segment] = occupancy.left_by[segment] = NONE
        occupancy.filled[segment], occupancy.approached_at[segment] = 0.0, NONE
        occupancy.rule[segment] = roads.ways.rule[segment]
    for edge in range(roads.turns.edges):
        state.first_waiting[edge], totals.lost_on[edge] = NONE, 0.0
    for signal in range(roads.signals):
        state.phase[signal], state.next_change[signal] = NONE, lights.first_change[signal]
    for territory in range(roads.signals + 1):
        totals.lost_before[territory] = totals.teleports[territory] = totals.locks[territory] = 0.0
        totals.walkers_lost[territory] = totals.standoffs[territory] = 0.0
    for crossing in range(roads.crossings):
        state.walkers_waiting[crossing] = 0.0
    for kerb in range(2 * roads.crossings):
        state.kerbs.waiting[kerb], state.kerbs.left[kerb] = 0, 0
        state.kerbs.chance[kerb] = cars.walkers_chance[kerb]
    state.count[0], state.backed_up_count[0], totals.vehicle_steps[0] = 0, 0, 0.0
    forget_speeds(roads, state.routing)
    if legs.given_used[0] == 0:  # the given routes' legs serve every later run
        for stream in range(streams.count):
            first, end = streams.route_start[stream], streams.route_start[stream + 1]
            route = rows_from(streams.route, first)
            legs.given[stream] = plan_legs(roads, legs, route, end - first, streams.classes[stream])
        legs.given_used[0] = legs.used[0]
    legs.used[0] = legs.given_used[0]
    for stream in range(streams.count):
        legs.of_stream[stream] = legs.given[stream]


@part
def _drive(roads: Roads, cars: Vehicles, state: State, limits: Limits, step: int, time: float) -> None:
    """All choose their speeds from the same state, and only then move."""
    fleet, segments, driving, count = state.fleet, roads.segments, state.driving, state.count[0]
    state.approaches.used[0], seekers, passing_on, kept = 0, 0, 0, 0
    for place in range(count):
        car = driving[place]
        if fleet.dwell_left[car] == 0.0:
            fleet.next_speed[car] = choose_speed(roads, cars, state, car, step)
            state.seekers[seekers] = car
            seekers += (fleet.seeking[car] != NONE) | (fleet.gap_beyond[car] != NONE)
    _give_way(roads, cars, state, seekers, step)
    for place in range(count):
        car = driving[place]
        if fleet.dwell_left[car] == 0.0:
            move(cars, state, car)
            state.passing_on[passing_on] = car
            passing_on += (fleet.position[car] > segments.length[fleet.segment[car]]) | (
                fleet.standing[car] > min(limits.patience, _TIME_TO_TELEPORT)
            )
    for place in range(passing_on):
        _pass_on_or_finish(roads, cars, state, state.passing_on[place])
    for place in range(count):
        car = driving[kept] = driving[place]
        if fleet.driven[car] == NEVER:
            continue
        kept, segment = kept + 1, fleet.segment[car]
        if segment >= segments.lanes:
            commit(roads, state, car, time)
            note_standoff(roads, state, car)
        elif fleet.next_stop[car] != NONE and is_on_stop_edge(roads, state, car):
            call_at_stop(roads, cars, state, car)
        if segments.beside[2 * segment] & segments.beside[2 * segment + 1] != NONE:
            consider_changing(roads, cars, state, car, step)
    state.count[0] = kept


@part
def _give_way(roads: Roads, cars: Vehicles, state: State, seekers: int, step: int) -> None:
    """Each judges its gap as if the others will find theirs."""
    fleet, refused = state.fleet, 0
    for place in range(seekers):
        car = state.seekers[refused] = state.seekers[place]
        if fleet.gap_beyond[car] != NONE:
            is_open = has_gap(roads, cars, state, car, fleet.gap_beyond[car], fleet.to_gap_beyond[car], step)
            fleet.no_gap_beyond[car] = NONE if is_open else fleet.gap_beyond[car]
        if fleet.seeking[car] != NONE:
            refused += not has_gap(roads, cars, state, car, fleet.seeking[car], fleet.to_line[car], step)
    for place in range(refused):
        car = state.seekers[place]
        speed = stopping_speed(cars, car, fleet.to_line[car] - AT_LINE)
        fleet.next_speed[car], fleet.will_be_held[car] = min(fleet.next_speed[car], speed), True


@part
def _pass_on_or_finish(roads: Roads, cars: Vehicles, state: State, car: int) -> None:
    fleet, segment = state.fleet, state.fleet.segment[car]
    # With no signal, a turner may wait long for a gap and still not be locked in.
    is_locked = is_cramped(roads, cars, state, car) or (
        segment >= roads.segments.lanes
        and (fleet.committed[car] != NEVER or roads.ways.signal[segment] != NONE)
    )
    if fleet.position[car] > roads.segments.length[fleet.segment[car]]:
        if not pass_on(roads, cars, state, car):
            _finish(roads, cars, state, car)
    elif fleet.ahead[car] == NONE and (is_locked or fleet.standing[car] > _TIME_TO_TELEPORT):
        leave(cars, state, car)
        territory = _finish(roads, cars, state, car)
        state.totals.teleports[territory] += 1.0
        state.totals.locks[territory] += is_locked


@kernel
def _finish(roads: Roads, cars: Vehicles, state: State, car: int) -> int:
    """Returns the signal to which its last loss is booked."""
    fleet = state.fleet
    signal = roads.ways.signal[fleet.segment[car]]
    if signal == NONE:
        signal = next_signal(roads, state, fleet.leg[car], fleet.last_signal[car])
    book(roads, cars, state, car, state.legs.lane[fleet.leg[car]], signal)
    fleet.driven[car] = NEVER  # it is gone, and overhangs nothing
    return signal


@part
def _book_unfinished(roads: Roads, cars: Vehicles, state: State, time: float) -> None:
    fleet, totals = state.fleet, state.totals
    totals.unfinished[0] += state.count[0]
    for place in range(state.count[0]):
        _finish(roads, cars, state, state.driving[place])
    for place in range(state.backed_up_count[0]):
        car = int(state.first_waiting[state.backed_up[place]])
        while car != NONE:
            fleet.leg[car], fleet.lost[car] = state.legs.given[cars.stream[car]], time - cars.due[car]
            fleet.segment[car] = roads.segments.first_lane[first_edge(roads, cars, car)]
            _finish(roads, cars, state, car)
            totals.unfinished[0] += 1
            car = fleet.next_waiting[car]
