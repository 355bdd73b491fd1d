"""The threads that score one batch of plans between them."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from detranspfe.kernels.anchors import LEFT_OVER, take_anchor
from detranspfe.kernels.arrays import Net
from detranspfe.kernels.jobs import post_job, work_on_congested_jobs, work_on_jobs
from detranspfe.kernels.scoring import IN_FULL
from detranspfe.kernels.stop_lines.greens import UNKNOWN
from detranspfe.model.evaluation import Column
from detranspfe.model.workspace import new_job, new_works
from detranspfe.network.space import Rows

# Lane-seconds of profile in a call, below which waking another thread costs more than it saves.
_WORTH_SHARING = 20_000


class ScoringThreads:
    """The calling thread, and `threads` − 1 helpers. It scores plans with cycles of up to `longest_cycle`."""

    def __init__(
        self, net: Net, own_cycles: Rows, longest_cycle: int, threads: int = 1, tracing: bool = False
    ) -> None:
        self.works = new_works(net, own_cycles, longest_cycle, threads, tracing)
        self.longest_cycle = longest_cycle
        self._net = net
        self._work = work_on_congested_jobs if net.congestion.wanted else work_on_jobs
        may_mix = not (tracing or own_cycles.any()) and _has_plain_lanes(net)
        self._job = new_job(0, len(self.works[0].given_start), longest_cycle, may_mix)
        self._anchor_row = b""
        self._pool = ThreadPoolExecutor(threads, "detranspfe-kernels")
        self._helpers: list[Future[None] | None] = [None] * (threads - 1)

    def score(self, rows: Rows, mode: int = IN_FULL) -> tuple[Column, int]:
        """The index of each row, and how many of them missed a tolerance."""
        if len(rows) >= len(self._job.pi):
            self._job = new_job(2 * len(rows), self._job.width, self.longest_cycle, self._job.may_mix)
        job = self._job
        if (blocks := post_job(job, rows, mode)) < 0:
            raise ValueError(f"a cycle must last from 1 to {self.longest_cycle} s")
        try:
            if blocks * self._net.lanes.count * self.longest_cycle > _WORTH_SHARING:
                self._wake(blocks - 1)
        finally:
            self._work(self._net, self.works[0], job, False)
        return job.pi[: len(rows)].copy(), int(np.count_nonzero(job.missed[: len(rows)]))

    def anchor_at(self, row: Rows) -> None:
        """Scores the plan first, unless some thread still has its results."""
        if (key := row.tobytes()) != self._anchor_row:
            while not any(take_anchor(self._net, work, row) for work in self.works):
                self.score(row[None])
            self._anchor_row = key
            for work in self.works:
                work.holder[:] = LEFT_OVER

    def _wake(self, wanted: int) -> None:
        for place, helper in enumerate(self._helpers[:wanted]):
            if helper is None or helper.done():
                task = (self._net, self.works[1 + place], self._job, True)
                self._helpers[place] = self._pool.submit(self._work, *task)


def _has_plain_lanes(net: Net) -> bool:
    """The kernels for giving way, shared lanes, storage and congestion need one cycle in a block."""
    lanes = net.lanes
    plain = (lanes.is_plain | lanes.is_free).all() and (lanes.usable_storage >= UNKNOWN).all()
    return bool(plain) and not (net.congestion.wanted or net.constants.keep_profiles)
