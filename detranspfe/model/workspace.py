"""Allocates the memory in which threads score blocks."""

import numpy as np

from detranspfe.kernels.arrays import (
    Anchor,
    Job,
    LaneScratch,
    Net,
    Routing,
    Snapshot,
    SolverScratch,
    State,
    Trace,
    Work,
)
from detranspfe.kernels.assignment.successive_averages import MEMORY
from detranspfe.kernels.congestion.index import PERIOD_RESULTS
from detranspfe.kernels.congestion_arrays import CongestionScratch
from detranspfe.kernels.profiles.platoons import FLAT
from detranspfe.kernels.runtime.structs import Tables
from detranspfe.network.space import Rows


def new_works(net: Net, own_cycles: Rows, longest_cycle: int, threads: int, tracing: bool) -> list[Work]:
    """One for each thread, with one anchor between them."""
    lanes = net.lanes.count
    stride = max(longest_cycle, int(own_cycles.max(initial=0))) | 1  # odd, to spread lanes over cache sets
    counts = {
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
        "path": net.choice.paths,
        "way": net.choice.ways.first_path + net.choice.paths,
        "contested lane": net.choice.lanes,
        "remembered loading": MEMORY,
        "second": stride,
        "congested lane": lanes * net.congestion.wanted,
        "kept lane": lanes * net.constants.keep_profiles,
        "hold": net.congestion.holds.count,
        "hold of a lane": np.diff(net.congestion.holds.link_start).max(initial=0),
        "ring": net.congestion.holds.rings,
        "rider": net.congestion.riders.paths,
        "traced period": net.congestion.periods.count * tracing,
        "period result": PERIOD_RESULTS,
        "second of three cycles": 3 * stride * net.congestion.spillback,
    }
    tables = [(State.allocate(counts), Routing.allocate(counts)) for _ in range(threads)]
    anchor = Anchor.allocate(
        counts, state=_snapshot_for(tables[0][0].tables), routing=_snapshot_for(tables[0][1].tables)
    )
    works = [
        Work.allocate(
            counts,
            stride=stride,
            state=state,
            routing=routing,
            solver=SolverScratch.allocate(counts, passes=[0, 0]),
            lane=LaneScratch.allocate(counts),
            congestion=CongestionScratch.allocate(counts),
            trace=Trace.allocate(counts, wanted=tracing, profiles=np.zeros((lanes * tracing, 3, stride))),
            anchor=anchor,
        )
        for state, routing in tables
    ]
    for work in works:
        work.own_cycle[:-1] = own_cycles
        work.departures[lanes * stride :] = FLAT
    return works


def _snapshot_for(tables: Tables) -> Snapshot:
    return Snapshot(singles=np.zeros(tables.single_rows), doubles=np.zeros(tables.double_rows))


def new_job(rows: int, width: int, longest_cycle: int, may_mix: bool) -> Job:
    counts = {"row": rows + 1, "column": width, "cycle": longest_cycle + 1}
    return Job.allocate(counts, width=width, longest_cycle=longest_cycle, may_mix=may_mix)
