"""A sweep's workers on a Dask cluster. Problems and results travel over its connections."""

import contextlib
import pickle
import queue
from collections.abc import Sequence
from concurrent.futures import Future
from functools import lru_cache

from detranspfe.errors import DetranspfeError
from detranspfe.experiment.workers.dask_cluster import Cluster, TaskLost
from detranspfe.experiment.workers.task import Answer, Lost, Task, perform
from detranspfe.network.problem import Problem

# Dask asks for a worker for every 5 s of work, so two turns of each run come to nearly one for each.
TURNS_SHOWN = 2


class DaskWorkers:
    def __init__(self, problems: Sequence[Problem], address: str) -> None:
        self._problems = problems
        self._sent: dict[int, object] = {}
        self._answers: queue.SimpleQueue[tuple[Task, Answer]] = queue.SimpleQueue()
        self._cluster = Cluster(address, [problem.settings.optimizer.name for problem in problems])

    def slots(self) -> int:
        return self._cluster.slots()

    def expect(self, runs: int) -> None:
        self._cluster.show_backlog(TURNS_SHOWN * runs)

    def submit(self, task: Task) -> None:
        if task.experiment not in self._sent:
            self._sent[task.experiment] = self._cluster.share(pickle.dumps(self._problems[task.experiment]))
        reply = self._cluster.submit(perform_pickled, self._sent[task.experiment], pickle.dumps(task))
        reply.add_done_callback(lambda done: self._answers.put((task, _answer(done))))

    def answers(self, seconds: float) -> list[tuple[Task, Answer]]:
        ready: list[tuple[Task, Answer]] = []
        with contextlib.suppress(queue.Empty):
            while True:
                ready.append(self._answers.get(timeout=0 if ready else seconds))
        return ready

    def close(self) -> list[tuple[Task, Answer]]:
        self._cluster.close()
        return self.answers(0)


def _answer(reply: Future[bytes]) -> Answer:
    try:
        return pickle.loads(reply.result())
    except TaskLost as loss:
        return Lost(str(loss))
    except DetranspfeError as error:
        return error
    except Exception as error:
        return Lost(f"{type(error).__name__}: {error}")


def perform_pickled(problem: bytes, task: bytes) -> bytes:
    return pickle.dumps(perform(_unpickled(problem), pickle.loads(task)))


@lru_cache(maxsize=2)
def _unpickled(problem: bytes) -> Problem:
    """The same object each turn, so that its evaluator is kept."""
    return pickle.loads(problem)
