"""Runs SUMO on a testbed, for no longer than its scored vehicles need."""

import subprocess
import tempfile
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from detranspfe.interrupts import POLL_SECONDS, Stop
from detranspfe.sumo.installation import find_program
from detranspfe.sumo.simulation.arguments import prepare
from detranspfe.sumo.simulation.outputs import MESSAGES, PRINTED, Outputs, Trip
from detranspfe.sumo.simulation.testbed import Testbed
from detranspfe.sumo.simulation.trials import GivenUpError, Outcome, SimulationError, Trial

PATIENCE_SECONDS = 900.0  # for which SUMO may make no progress before it counts as hung

_READ_EVERY = 0.05  # s


def run_once(
    testbed: Testbed,
    trial: Trial,
    cancelled: threading.Event | None = None,
    patience: float = PATIENCE_SECONDS,
) -> Outcome:
    """Raises SimulationError if there is no outcome. No simulator outlives the call."""
    cancelled = cancelled or threading.Event()
    with _simulated(testbed, trial, cancelled, patience) as outputs:
        return outputs.outcome(_dropped(testbed, trial, outputs.scored_trips(), cancelled))


def simulate(
    testbed: Testbed, trials: Sequence[Trial], jobs: int, stop: Stop | None = None
) -> Generator[tuple[int, Outcome]]:
    """(position in `trials`, outcome) as each run finishes. No simulator outlives the iteration."""
    cancelled, stop = threading.Event(), stop or Stop()
    pool = ThreadPoolExecutor(jobs)
    try:
        positions = {pool.submit(run_once, testbed, trial, cancelled): n for n, trial in enumerate(trials)}
        while positions:
            stop.check()
            for future in wait(positions, POLL_SECONDS, FIRST_COMPLETED).done:
                yield positions.pop(future), future.result()
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _simulated(
    testbed: Testbed, trial: Trial, cancelled: threading.Event, patience: float
) -> Iterator[Outputs]:
    with ExitStack() as stack:
        scratch = trial.keep_outputs_in or stack.enter_context(tempfile.TemporaryDirectory(prefix="sumo"))
        folder = Path(scratch).resolve()
        command = [find_program("sumo"), *prepare(testbed, trial, folder)]
        outputs = Outputs(testbed, trial, folder)
        with (folder / PRINTED).open("wb") as printed, (folder / MESSAGES).open("wb") as messages:
            sumo = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=printed, stderr=messages
            )
        try:
            trouble = _follow(sumo, outputs, trial, cancelled, patience)
        finally:
            sumo.kill()
            sumo.wait()
        if trouble:
            raise SimulationError(f"SUMO did not finish {testbed.scenario.path}:\n{trouble}")
        yield outputs


def _follow(
    sumo: "subprocess.Popen[bytes]",
    outputs: Outputs,
    trial: Trial,
    cancelled: threading.Event,
    patience: float,
) -> str:
    """Returns when the outputs are complete, or else with what went wrong."""
    moved = time.monotonic()
    while not cancelled.wait(_READ_EVERY):
        status = sumo.poll()
        if outputs.read():
            moved = time.monotonic()
        if trial.most_halted is not None and outputs.halted > trial.most_halted:
            raise GivenUpError("given up in a jam")
        if outputs.is_complete:
            return ""
        if status is not None:
            # SUMO answers a signal by writing its outputs so far and exiting with status 0.
            if outputs.was_interrupted or "Interrupt signal" in outputs.messages():
                return "it was interrupted"
            last_lines = "\n".join(outputs.messages().strip().splitlines()[-8:])
            return (last_lines or f"it ended with status {status}") if status else ""
        if time.monotonic() - moved > patience:
            return f"it made no progress for {patience:.0f} s"
    return "it was stopped"


def _dropped(
    testbed: Testbed, trial: Trial, written: Sequence[Trip], cancelled: threading.Event
) -> list[Trip]:
    """The vehicles that gave up waiting to enter. They leave no trace, like those that a scale removes.

    A run that lets nobody in lists all who were due.
    """
    longest_wait = testbed.scenario.number("max-depart-delay", -1)
    if longest_wait < 0:
        return []
    closed = Trial(trial.seed, options={"max-num-vehicles": "0", "max-depart-delay": "-1"})
    with _simulated(
        replace(testbed, stop=testbed.window.end + 1), closed, cancelled, PATIENCE_SECONDS
    ) as census:
        known = {trip.id for trip in written}
        missing = (trip for trip in census.scored_trips() if trip.id not in known)
        return [trip._replace(waited=longest_wait, lost=longest_wait) for trip in missing]
