"""Real signals to real sweeps. Each goes to a process, or a session's group, that the test started."""

import os
import signal

import pytest

import detranspfe
from tests.experiment.support import (
    SEEDS,
    SLOW,
    contents,
    detranspfe_command,
    has_piece,
    is_alive,
    rows,
    started_seeds,
    starts,
    wait_until,
)


@pytest.fixture
def log(tmp_path):
    return tmp_path / "starts"


@pytest.fixture
def half_done(start, scripted, out, log):
    """Starts a sweep, and returns it and its workers once its quick seeds are stored."""

    def start_sweep(**script):
        command = detranspfe_command("sweep", scripted, "--seeds", SEEDS, "--jobs", 2, "--out", out)
        sweep = start(command, script={"log": log, **script})
        sweep.wait_until(lambda: has_piece(out, "seeds") and SLOW[0] in started_seeds(log))
        # Beside spawned workers runs a tracker of Python's own, which ends just after its parent.
        children = sweep.popen.children(recursive=True)
        workers = [child for child in children if "resource_tracker" not in " ".join(child.cmdline())]
        assert len(workers) >= 2
        return sweep, workers

    return start_sweep


@pytest.mark.parametrize(
    ("number", "send"),
    [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)],
    ids=["Ctrl-C to all", "SIGTERM to the parent"],
)
def test_a_signal_keeps_the_work_and_leaves_no_worker(
    number, send, half_done, scripted, out, log, script, undisturbed
):
    sweep, workers = half_done(slow=SLOW)
    sweep.wait_until(lambda: has_piece(out, "checkpoint"))
    send(sweep.popen.pid, number)

    assert sweep.wait() == 128 + number
    assert not any(map(is_alive, workers))
    assert f"run the same command again:\n  detranspfe sweep {scripted} --seeds 8" in sweep.output
    assert "Traceback" not in sweep.output
    assert not (out / "runs.csv").exists()

    script(log=log)
    detranspfe.sweep(scripted, SEEDS, out)
    assert contents(out) == undisturbed
    assert started_seeds(log) == list(range(SEEDS)), "finished and checkpointed runs must not begin again"
    assert not has_piece(out, "checkpoint")


def test_a_signal_does_not_wait_for_an_optimiser_that_hangs(half_done, out):
    sweep, workers = half_done(hangs=SLOW)
    sweep.popen.terminate()

    assert sweep.wait() == 128 + signal.SIGTERM
    assert not any(map(is_alive, workers))
    assert detranspfe.collect(out)[0].summary["missing_seeds"] == "4-7"


def test_sigkill_takes_the_workers_along_and_loses_no_finished_seed(
    half_done, scripted, out, log, script, undisturbed
):
    sweep, workers = half_done(slow=SLOW)
    sweep.popen.kill()
    wait_until(lambda: not any(map(is_alive, workers)))

    script(log=log)
    detranspfe.sweep(scripted, SEEDS, out)
    assert contents(out) == undisturbed
    assert [seed for seed in started_seeds(log) if seed not in SLOW] == [0, 1, 2, 3]


def test_a_killed_worker_is_replaced(half_done, out, log, tmp_path, undisturbed):
    sweep, workers = half_done(slow=SLOW, until=tmp_path / "go")
    # Both are killed, as the slow seeds may have moved from one to the other.
    for worker in workers:
        if worker.pid in {start["pid"] for start in starts(log)}:
            worker.kill()
    (tmp_path / "go").touch()

    assert sweep.wait() == 0, sweep.output
    assert "a worker was killed by signal 9" in sweep.output
    assert contents(out) == undisturbed


def test_a_killed_single_run_continues_from_its_checkpoint(start, scripted, out, log, script, undisturbed):
    command = detranspfe_command("run", scripted, "--seed", 5, "--out", out)
    run = start(command, script={"log": log, "slow": SLOW})
    run.wait_until(lambda: has_piece(out, "checkpoint"))
    run.popen.kill()
    run.wait()

    script(log=log)
    detranspfe.run(scripted, 5, out)
    assert started_seeds(log) == [5]
    assert rows(out, "convergence") == [row for row in undisturbed["convergence"] if row["seed"] == "5"]
