"""Sorts plans into blocks, and shares the blocks out among threads."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from detranspfe.kernels.arrays import Job, Net, Work
from detranspfe.kernels.congestion.index import congested_index
from detranspfe.kernels.index import performance_index
from detranspfe.kernels.runtime.atomics import give_way, read_counter, set_counter, take_from_counter
from detranspfe.kernels.runtime.compiling import entry, inline, part
from detranspfe.kernels.runtime.simd import BLOCK, Double, single, slot, where
from detranspfe.kernels.runtime.structs import as_numbers
from detranspfe.kernels.scoring import IN_FULL, settle_block
from detranspfe.kernels.stop_lines.cycles import ONE_CYCLE

Index = Callable[[Net, Work], Double]

# A search soon asks again, and waking a thread can take as long as the work. So an idle helper looks for
# blocks this many times, which takes a few milliseconds, before it goes to sleep.
PATIENCE = 10_000
# Fewer plans than this, left over from a cycle's full blocks, share blocks with other cycles. Those
# cost about half as much again.
FEWEST_ALONE = BLOCK // 2


@entry
def post_job(job: Job, rows: NDArray[np.int32], mode: int) -> int:
    """Offers the rows to the threads. Returns the number of blocks, or −1 if a cycle does not fit the job."""
    place, end, spare = job.place, job.end, job.spare
    for cycle in range(job.longest_cycle + 1):
        end[cycle] = 0
    for row in range(len(rows)):
        if not 0 < rows[row, 0] <= job.longest_cycle:
            return -1
        end[rows[row, 0]] += 1
    blocks, first = 0, 0
    for cycle in range(job.longest_cycle + 1):
        odd = end[cycle] % BLOCK
        spare[cycle] = odd if job.may_mix and mode == IN_FULL and odd < FEWEST_ALONE else 0
        place[cycle], end[cycle] = first, first + end[cycle] - spare[cycle]
        for start in range(first, end[cycle], BLOCK):
            job.block_start[blocks] = start
            blocks += 1
        first = end[cycle]
    for start in range(first, len(rows), BLOCK):
        job.block_start[blocks] = start
        blocks += 1
    job.block_start[blocks] = len(rows)
    for cycle in range(job.longest_cycle + 1):
        spare[cycle], first = first, first + spare[cycle]
    for row in range(len(rows)):
        cycle = rows[row, 0]
        places = place if place[cycle] < end[cycle] else spare
        sorted_row = places[cycle]
        places[cycle] += 1
        job.given_row[sorted_row] = row
        for column in range(job.width):
            job.rows[sorted_row * job.width + column] = rows[row, column]
    job.mode[0] = mode
    set_counter(job.unfinished, blocks)
    set_counter(job.unclaimed, blocks)
    return blocks


@entry
def work_on_jobs(net: Net, work: Work, job: Job, is_helper: bool) -> None:
    _work(net, work, job, is_helper, performance_index)


@entry
def work_on_congested_jobs(net: Net, work: Work, job: Job, is_helper: bool) -> None:
    """An entry of its own, so that other problems need not wait for it to compile."""
    _work(net, work, job, is_helper, congested_index)


@part
def _work(net: Net, work: Work, job: Job, is_helper: bool, index_of: Index) -> None:
    """Scores blocks until the job is finished. A helper stays on a while for the next."""
    looks = 0
    while looks < PATIENCE if is_helper else read_counter(job.unfinished) > 0:
        block = _claim_block(job)
        if block < 0:
            give_way()
            looks += 1
        else:
            _score_block(net, work, job, job.block_start[block], job.block_start[block + 1], index_of)
            take_from_counter(job.unfinished, 1)
            looks = 0


@inline
def _claim_block(job: Job) -> int:
    """Negative if there is none. The last go first, since long cycles take longest."""
    if read_counter(job.unclaimed) <= 0:
        return -1
    return take_from_counter(job.unclaimed, 1) - 1


@part
def _score_block(net: Net, work: Work, job: Job, first: int, end: int, index_of: Index) -> None:
    """Spare slots repeat the last plan."""
    starts, cycles = as_numbers(work.given_start), as_numbers(work.given_cycle)
    shortest, longest = job.rows[first * job.width], job.rows[(end - 1) * job.width]
    work.shared_steps[0] = shortest if shortest < longest else ONE_CYCLE
    for place in range(BLOCK):
        row = min(first + place, end - 1) * job.width
        cycles[place] = job.rows[row]
        for stage in range(job.width - 1):
            starts[stage * BLOCK + place] = job.rows[row + 1 + stage]
    failed = settle_block(net, work, job.mode[0], longest)
    index, missed = index_of(net, work), where(failed, single(1.0), 0.0)
    for place in range(end - first):
        job.pi[job.given_row[first + place]] = slot(index, place)
        job.missed[job.given_row[first + place]] = slot(missed, place) > 0.0
