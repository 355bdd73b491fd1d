"""The anchor: what was found for one plan, from which the results of similar plans follow cheaply."""

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.arrays import Net, Snapshot, Work
from detranspfe.kernels.runtime.compiling import entry, inline, kernel
from detranspfe.kernels.runtime.simd import BLOCK
from detranspfe.kernels.runtime.structs import Tables, as_numbers

# Whose profiles a lane has. The anchor's are only copied in when they are read.
LEFT_OVER, ANCHORS, THIS_BLOCKS = range(3)


@entry
def take_anchor(net: Net, work: Work, row: NDArray[np.int32]) -> bool:
    """Makes the plan the anchor, if it was in the last block that `work` scored, and that was in full."""
    place = _slot_of(work, row)
    if place < 0:
        return False
    anchor, departures = work.anchor, as_numbers(work.departures)
    anchor.cycle[0], anchor.origin[0] = row[0], row[1] if len(row) > 1 else 0
    _gather(work.state.tables, place, anchor.state)
    _gather(work.routing.tables, place, anchor.routing)
    for lane in range(net.lanes.count):
        first = lane * work.stride
        for step in range(first, first + work.period[net.lanes.junction[lane]]):
            anchor.departures[step] = departures[step * BLOCK + place]
            if net.constants.keep_profiles:
                anchor.discharges[step] = as_numbers(work.discharges)[step * BLOCK + place]
                anchor.queues[step] = as_numbers(work.queues)[step * BLOCK + place]
    return True


@inline
def _slot_of(work: Work, row: NDArray[np.int32]) -> int:
    starts = as_numbers(work.given_start)
    for place in range(BLOCK):
        same = work.cycle_in_full[0] == row[0]
        for stage in range(len(row) - 1):
            same &= starts[stage * BLOCK + place] == row[1 + stage]
        if same:
            return place
    return -1


@kernel
def _gather(tables: Tables, place: int, snapshot: Snapshot) -> None:
    for row in range(tables.single_rows):
        snapshot.singles[row] = as_numbers(tables.singles)[row * BLOCK + place]
    for row in range(tables.double_rows):
        snapshot.doubles[row] = as_numbers(tables.doubles)[row * BLOCK + place]


@kernel
def spread(snapshot: Snapshot, tables: Tables) -> None:
    """Puts one plan's numbers in every slot."""
    for row in range(tables.single_rows):
        tables.singles[row] = snapshot.singles[row]
    for row in range(tables.double_rows):
        tables.doubles[row] = snapshot.doubles[row]


@kernel
def start_from_anchor(net: Net, work: Work) -> None:
    spread(work.anchor.state, work.state.tables)
    for lane in range(net.lanes.count):
        work.state.stale[lane] = 0.0
        if net.constants.keep_profiles:
            work.state.revised[lane] = 0.0
        if work.holder[lane] == THIS_BLOCKS:
            work.holder[lane] = LEFT_OVER


@kernel
def fetch_profiles(net: Net, work: Work, lane: int, period: int) -> None:
    if work.holder[lane] == LEFT_OVER:
        work.holder[lane] = ANCHORS
        for step in range(lane * work.stride, lane * work.stride + period):
            work.departures[step] = work.anchor.departures[step]
            if net.constants.keep_profiles:
                work.discharges[step] = work.anchor.discharges[step]
                work.queues[step] = work.anchor.queues[step]
