"""Where simulations run: on this machine's CPUs, or on a Dask cluster that can see the scenario's files."""

import pickle
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from detranspfe.sumo.simulation.simulator import run_once
from detranspfe.sumo.simulation.testbed import Testbed
from detranspfe.sumo.simulation.trials import GivenUpError, SimulationError, Trial
from detranspfe.tuning.folder import Answer


class Workers(Protocol):
    def submit(self, trial: Trial, patience: float) -> Future[bytes]: ...

    def answer(self, finished: Future[bytes]) -> Answer: ...

    def check(self) -> None:
        """Raises an error if no answer can come."""

    def close(self) -> None: ...


class LocalWorkers:
    def __init__(self, testbed: Testbed, jobs: int) -> None:
        self._testbed, self._pool, self._cancelled = testbed, ThreadPoolExecutor(jobs), threading.Event()

    def submit(self, trial: Trial, patience: float) -> Future[bytes]:
        return self._pool.submit(_answer, self._testbed, trial, patience, self._cancelled)

    def answer(self, finished: Future[bytes]) -> Answer:
        return Answer.decoded(finished.result())

    def check(self) -> None:
        pass

    def close(self) -> None:
        self._cancelled.set()
        self._pool.shutdown(cancel_futures=True)


class ClusterWorkers:
    def __init__(self, testbed: Testbed, address: str) -> None:
        from detranspfe.experiment.workers.dask_cluster import Cluster

        self._testbed, self._cluster = testbed, Cluster(address)

    def submit(self, trial: Trial, patience: float) -> Future[bytes]:
        return self._cluster.submit(answer_pickled, pickle.dumps((self._testbed, trial, patience)))

    def answer(self, finished: Future[bytes]) -> Answer:
        from detranspfe.experiment.workers.dask_cluster import TaskLost

        try:
            return Answer.decoded(finished.result())
        except TaskLost as loss:
            return Answer(None, str(loss))

    def check(self) -> None:
        self._cluster.slots()

    def close(self) -> None:
        self._cluster.close()


def answer_pickled(task: bytes) -> bytes:
    return _answer(*pickle.loads(task))


def _answer(
    testbed: Testbed, trial: Trial, patience: float, cancelled: threading.Event | None = None
) -> bytes:
    began = time.monotonic()
    try:
        outcome = run_once(testbed, trial, cancelled, patience)
    except SimulationError as error:
        return Answer(None, str(error), isinstance(error, GivenUpError)).encoded()
    return Answer(outcome, seconds=time.monotonic() - began).encoded()
