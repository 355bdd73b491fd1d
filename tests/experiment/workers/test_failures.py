"""Seeds that fail, disks that fill, and death at each step of writing."""

import errno
import itertools
import multiprocessing
import os
import resource
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import detranspfe
from detranspfe.experiment.workers import task
from tests.experiment.support import PAPER, SEEDS, TABLES, contents, detranspfe_command, rows, summary

BRIEF = {"optimizer.evaluations": 80}


@pytest.mark.parametrize(
    ("fault", "cause"), [("raises", "ZeroDivisionError"), ("dies", "a worker was killed by signal 9")]
)
def test_one_failing_seed_is_named_and_spares_the_rest(fault, cause, cli, script, scripted, out, undisturbed):
    script(**{fault: [2]})
    result = cli("sweep", scripted, "--seeds", SEEDS, "--out", out)

    assert result.exit_code == 1
    assert any("seed 2 failed" in line and cause in line for line in result.stderr.splitlines())
    assert rows(out, "runs") == [row for row in undisturbed["runs"] if row["seed"] != "2"]
    assert summary(out)["missing_seeds"] == "2"

    script()
    assert cli("sweep", scripted, "--seeds", SEEDS, "--out", out).exit_code == 0
    assert contents(out) == undisturbed


def test_a_folder_in_which_nothing_worked_is_free_for_a_mended_config(script, scripted, out):
    script(raises=[0, 1])
    with pytest.raises(detranspfe.DetranspfeError, match=r"2 seeds \(0-1\)"):
        detranspfe.sweep(scripted, 2, out)
    assert detranspfe.sweep(PAPER, 2, out, overrides=BRIEF).summary["runs"] == 2


def test_an_optimiser_that_cannot_be_checkpointed_runs_to_its_end(scripted, out, undisturbed, monkeypatch):
    monkeypatch.setattr(task, "TURN_SECONDS", 0.01)
    detranspfe.sweep(
        scripted, SEEDS, out, overrides={"optimizer.name": "tests.experiment.scripted:Unpicklable"}
    )
    assert contents(out) == undisturbed


def test_a_full_disk_is_a_plain_error_that_spoils_nothing(start, scripted, out, undisturbed):
    detranspfe.sweep(scripted, 2, out)
    before = contents(out)
    limit = (out / "convergence.csv").stat().st_size * 3
    sweep = start(
        detranspfe_command("sweep", scripted, "--seeds", SEEDS, "--out", out),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )

    assert sweep.wait() == 1
    assert "File too large" in sweep.output and "run the same command again" in sweep.output
    assert "Traceback" not in sweep.output
    assert contents(out) == before
    assert not list(out.rglob("*.tmp"))
    detranspfe.sweep(scripted, SEEDS, out)
    assert contents(out) == undisturbed


def _die():
    os.kill(os.getpid(), signal.SIGKILL)


def _no_space():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _sweep_failing_from(step, fail, seeds, out):
    """Fails as that file is about to appear or go, and at each one after it. Hidden drafts do not count."""
    steps = itertools.count()

    def hook(event, arguments):
        if event in ("os.rename", "os.link"):
            file = Path(arguments[1])
        elif event == "os.remove" and fail is _die and os.path.exists(arguments[0]):
            file = Path(arguments[0])
        else:
            return
        if file.is_relative_to(out) and "/." not in str(file).removeprefix(str(out)) and next(steps) >= step:
            fail()

    sys.addaudithook(hook)
    try:
        detranspfe.sweep(PAPER, seeds, out, overrides=BRIEF, jobs=1)
    except OSError:
        sys.exit(3)


@pytest.mark.parametrize(("fail", "earlier"), [(_die, 0), (_die, 2), (_no_space, 2)])
def test_failure_at_any_step_of_writing_leaves_only_whole_tables(fail, earlier, tmp_path):
    whole = [contents(detranspfe.sweep(PAPER, 3, tmp_path / "whole", overrides=BRIEF).folder)]
    (before := tmp_path / "before").mkdir()
    for seed in range(earlier):  # a piece each, so that they are merged
        detranspfe.run(PAPER, seed, before, overrides=BRIEF)
    whole += [contents(before)] if earlier else []

    for step in itertools.count():
        out = shutil.copytree(before, tmp_path / str(step))
        sweep = multiprocessing.get_context("fork").Process(
            target=_sweep_failing_from, args=(step, fail, 3, out)
        )
        sweep.start()
        sweep.join()
        assert sweep.exitcode in (0, 3, -signal.SIGKILL)
        present = {table: rows(out, table) for table in TABLES if (out / f"{table}.csv").exists()}
        assert any(all(version[table] == found for table, found in present.items()) for version in whole)
        assert not (out / "summary.json").exists() or contents(out) in whole
        stored = {seed for piece in out.glob("pieces/seeds-*.npz") for seed in np.load(piece)["seeds"]}
        assert stored >= set(range(earlier))
        assert contents(detranspfe.sweep(PAPER, 3, out, overrides=BRIEF, jobs=1).folder) == whole[0]
        if sweep.exitcode == 0:
            break
    assert step > 8
