"""Pipes, locales, full disks, and habits that users bring from other tools."""

import errno
import json
import os
import signal
import subprocess
import sys

import pytest

import detranspfe
from tests.experiment.support import NETWORK, PAPER, contents, detranspfe_command, rows, snapshot

BRIEF = ("--set", "optimizer.evaluations=80", "--jobs", "1")
PLAN = NETWORK.parent / "plans/hs.yaml"


def process(*words, **options):
    return subprocess.run(detranspfe_command(*words), stderr=subprocess.PIPE, text=True, **options)


def test_files_are_written_after_the_reader_has_left(cli, out):
    cli("sweep", PAPER, "--seeds", 2, "--out", out, *BRIEF)
    reader, writer = os.pipe()
    os.close(reader)
    done = process("compare", out, stdout=writer)
    os.close(writer)
    assert done.returncode == 0 and (out / "comparison.csv").is_file()


def test_a_run_needs_no_standard_output(out):
    done = process("run", PAPER, "--out", out, *BRIEF, preexec_fn=lambda: os.close(1))
    assert (done.returncode, len(rows(out, "runs"))) == (0, 1)


def test_a_full_standard_output_is_one_line():
    with open("/dev/full", "w") as full:
        done = process("--help", stdout=full)
    assert (done.returncode, done.stderr) == (1, "error: standard output: No space left on device\n")


@pytest.mark.parametrize("module", ["click", "numpy", "pydantic"])
def test_ctrl_c_during_any_import_gives_no_traceback(module):
    code = f"""
import signal, sys
class Finder:
    def find_spec(self, name, *_):
        if name.startswith("{module}."):
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as error:
                raise ImportError("as a compiled module reports it") from error
sys.meta_path.insert(0, Finder())
signal.signal(signal.SIGINT, signal.default_int_handler)
from detranspfe.__main__ import launch
launch()
"""
    done = subprocess.run([sys.executable, "-c", code, "check", PAPER], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (128 + signal.SIGINT, "interrupted\n")


def test_names_outside_the_locale_are_read_and_reported(cli, tmp_path):
    (tmp_path / "réseau.yaml").write_bytes(NETWORK.read_bytes())
    (tmp_path / "config.yaml").write_text("network: réseau.yaml", encoding="utf-8")
    strict = {"env": os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}}
    assert process("run", "config.yaml", "--out", "Résultat", *BRIEF, **strict).returncode == 0
    done = process("report", "Résultat", "--out", "là", stdout=subprocess.PIPE, **strict)
    assert done.stdout == "là/report.html\n"
    assert "in Résultat" in (tmp_path / "là/report.html").read_text(encoding="utf-8")
    assert not (tmp_path / "Résultat/figures").exists()


def test_a_full_disk_names_the_file(cli, out, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    result = cli("run", PAPER, "--out", out, *BRIEF)
    assert result.stderr.startswith(f"error: {out}") and "network.yaml: No space left" in result.stderr
    assert "Finished work is kept" not in result.stderr


def test_after_an_edit_the_earlier_results_can_be_archived(cli, tmp_path):
    cli("init", "study")
    study = tmp_path / "study"
    run = ("run", "study/config.yaml", "--out", study, *BRIEF)
    typed = snapshot(study)
    earlier = []
    for scale in (1, 1.1, 1.2):
        words = (*run, "--set", f"demand_scale={scale}")
        if earlier:
            refused = cli(*words)
            assert refused.exit_code == 2 and "--archive" in refused.stderr and "delete" not in refused.stderr
        assert cli(*words, "--archive").exit_code == 0
        earlier.append(contents(study))
    assert [contents(detranspfe.open_results(study / f"earlier/{n}").folder) for n in (1, 2)] == earlier[:2]
    assert typed.items() <= snapshot(study).items()
    assert "Nothing to run" in cli(*words, "--archive").stderr


def test_collect_keeps_tables_that_hold_more_than_the_pieces(cli, out):
    cli("sweep", PAPER, "--seeds", 3, "--out", out, *BRIEF)
    [piece] = out.glob("pieces/seeds-*")
    cli("sweep", PAPER, "--seeds", 4, "--out", out, *BRIEF)
    whole = contents(out)
    piece.write_bytes(piece.read_bytes()[:1000])
    result = cli("collect", out)
    assert result.exit_code == 1 and "3 seeds (0-2)" in result.stderr
    assert contents(out) == whole
    assert cli("sweep", PAPER, "--seeds", 4, "--out", out, *BRIEF).exit_code == 0
    assert contents(out) == whole


def test_a_result_folder_stands_for_its_best_plan(cli, out, tmp_path):
    results = detranspfe.run(PAPER, out=out, overrides={"optimizer.evaluations": 80}, jobs=1)
    assert json.loads(cli("evaluate", PAPER, out, "--json").stdout)["pi"] == results.summary["best"]
    assert detranspfe.evaluate(PAPER, results.folder).plan == results.best_plan
    assert f"name one of {out}" in cli("evaluate", PAPER, tmp_path).stderr


def test_evaluate_scores_the_existing_plan_by_default(cli):
    assert "Index 680.81" in cli("evaluate", PAPER, "--set", f"existing_plan={PLAN}").stdout
    assert "names no `existing_plan`" in cli("evaluate", PAPER).stderr


def test_one_number_fixes_the_cycle(cli, out):
    cli("sweep", PAPER, "--seeds", 2, "--out", out, "--set", "cycle=90", *BRIEF)
    assert {row["cycle"] for row in rows(out, "runs")} == {"90"}


@pytest.mark.parametrize("way", ["script.py", "-c"], ids=["script", "notebook"])
def test_an_optimiser_with_no_module_works_in_spawned_workers(way, tmp_path):
    code = f"""
import detranspfe
SIZE = 5
class Mine:
    def __init__(self, task): self.task = task
    def ask(self): return self.task.decode(self.task.rng.random((SIZE, self.task.dimensions)))
    def tell(self, scores): pass
keys = {{"optimizer.name": "__main__:Mine", "optimizer.evaluations": 50}}
print(detranspfe.sweep({str(PAPER)!r}, 2, "out", overrides=keys, jobs=1).runs["evaluations"].tolist())
"""
    (tmp_path / "script.py").write_text(code)
    environment = os.environ | {"DETRANSPFE_START_METHOD": "spawn"}
    command = [sys.executable, way, code]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True) == "[50, 50]\n"
