"""What `run` and `sweep` print, and where they write."""

import contextlib
import os
import pty
import re
import sys

from detranspfe.experiment import progress
from tests.experiment.support import PAPER, detranspfe_command, rows, summary


def test_run_prints_a_timing_sheet_of_the_plan_that_it_stored(cli, tmp_path):
    result = cli("run", PAPER, "--seed", 3)
    folder = tmp_path / "runs/paper"
    assert result.exit_code == 0
    assert f"Index {summary(folder)['best']:.2f}" in result.stdout
    for stage in rows(folder, "timings"):
        assert re.search(rf" {stage['stage']} +{stage['start']} +{stage['green']} +5 ", result.stdout)


def test_run_says_when_the_folder_has_a_better_plan(cli, scripted, out):
    cli("sweep", scripted, "--seeds", 2, "--out", out)
    best = summary(out)["best_seed"]
    assert f"stays the plan of seed {best}" in cli("run", scripted, "--seed", 1 - best, "--out", out).stdout


def test_sweep_says_which_config_it_chose_and_prints_the_statistics(cli, scripted, tmp_path):
    bundled = cli("sweep", "--seeds", 2, "--set", "optimizer.evaluations=100")
    assert "bundled configs/allsop-charlesworth.yaml" in bundled.stderr
    found = summary(tmp_path / "runs/allsop-charlesworth")
    assert all(f"{found[name]:.2f}" in bundled.stdout for name in ("best", "mean", "worst", "sd"))

    (tmp_path / "config.yaml").write_bytes(scripted.read_bytes())
    assert "./config.yaml" in cli("sweep", "--seeds", 1).stderr
    assert summary(tmp_path / "runs/config")["runs"] == 1


def test_a_remark_on_the_config_is_made_once_for_a_whole_grid(cli):
    brief = ["--seeds", 1, "--set", "optimizer.evaluations=40", "--set", "optimizer.name=ga"]
    result = cli("sweep", PAPER, *brief, "--grid", "demand_scale=1,1.1")
    assert result.stderr.count("ga does not take the config's options") == 1


def test_a_mistyped_command_gets_a_guess(cli):
    result = cli("swep")
    assert (result.exit_code, "did you mean sweep?" in result.stderr) == (2, True)


def test_a_log_gets_plain_lines(cli, scripted, monkeypatch):
    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    result = cli("sweep", scripted, "--seeds", 2)
    assert "0 of 2 runs finished" in result.stderr
    assert result.stderr.replace("\n", "").isprintable()
    assert "finished" not in result.stdout


def test_a_terminal_gets_a_bar(start, scripted, tmp_path):
    screen, terminal = pty.openpty()
    sweep = start(
        detranspfe_command("sweep", scripted, "--seeds", 2),
        script={"slow": [0, 1], "until": tmp_path / "go"},
        environment={"TERM": "xterm"},
        stderr=terminal,
    )
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as stream, contextlib.suppress(OSError):  # raised once it closes
        while chunk := stream.read(4096):
            shown += chunk
            if b"0 of 2 runs" in shown:
                (tmp_path / "go").touch()
    assert sweep.wait() == 0
    assert b"0 of 2 runs" in shown and b"\x1b[" in shown
    assert "\x1b" not in sweep.output


def test_a_sweep_does_without_slow_imports(start):
    sweep = ["sweep", str(PAPER), "--seeds", "2", "--format", "both"]
    code = f"import sys; from detranspfe.cli.main import main; main({sweep}, standalone_mode=False)"
    slow = "'pandas' in sys.modules or 'scipy.linalg' in sys.modules"
    process = start([sys.executable, "-c", f"{code}; sys.exit({slow})"])
    assert process.wait() == 0, process.output
