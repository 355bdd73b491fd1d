"""Allocates the memory in which one thread scores blocks."""

import numpy as np

from detranspfe.kernels.arrays import (
    Anchor,
    LaneScratch,
    Net,
    Routing,
    Snapshot,
    SolverScratch,
    State,
    Trace,
    Work,
)
from detranspfe.kernels.averages import MEMORY
from detranspfe.kernels.platoons import FLAT
from detranspfe.kernels.simd import BLOCK
from detranspfe.kernels.structs import Tables
from detranspfe.network.space import Rows


def new_work(net: Net, own_cycles: Rows, longest_cycle: int, tracing: bool = False) -> Work:
    lanes = net.lanes.count
    stride = max(longest_cycle, int(own_cycles.max(initial=0))) | 1  # odd, to spread lanes over cache sets
    counts = {
        "slot": BLOCK,
        "junction": net.signals.junctions + 1,
        "stage": net.signals.stage_start[-1] + 1,
        "window": len(net.signals.opens_stage),
        "link": net.links.count,
        "lane": lanes,
        "source": lanes + 1,
        "member": np.diff(net.lanes.member_start).max(initial=1),
        "feed": net.feeds.flow.rows,
        "feed of a lane": np.diff(net.feeds.feed_start[net.feeds.platoon_start]).max(initial=1),
        "turn": net.choice.turn_flow.rows,
        "path": net.choice.path_time.rows,
        "contested lane": net.choice.lanes,
        "remembered loading": MEMORY,
        "second": stride,
    }
    work = Work.allocate(
        counts,
        stride=stride,
        state=State.allocate(counts),
        routing=Routing.allocate(counts),
        solver=SolverScratch.allocate(counts, passes=[0, 0]),
        lane=LaneScratch.allocate(counts),
        trace=Trace.allocate(counts, wanted=tracing, profiles=np.zeros((lanes * tracing, 3, stride))),
    )
    work.own_cycle[:-1] = own_cycles
    work.departures[lanes * stride :] = FLAT
    return work


def new_anchor(work: Work, slot: int, row: Rows) -> Anchor:
    """A copy of what `work` has just found, in full, for the plan in one slot."""
    return Anchor(
        cycle=int(row[0]),
        origin=int(row[1]) if len(row) > 1 else 0,
        state=_snapshot(work.state.tables, slot),
        routing=_snapshot(work.routing.tables, slot),
        departures=work.departures[:, slot].copy(),
    )


def _snapshot(tables: Tables, slot: int) -> Snapshot:
    return Snapshot(singles=tables.singles[:, slot].copy(), doubles=tables.doubles[:, slot].copy())


NO_ANCHOR = Anchor(cycle=0, origin=0, state=Snapshot([], []), routing=Snapshot([], []), departures=[])
