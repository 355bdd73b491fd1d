import re
import sys

import numpy as np
import pytest

import detranspfe
from detranspfe.bundled import bundled
from detranspfe.experiment.workers import processes
from tests.experiment.support import PAPER, ROOT, SEEDS, contents, summary


def test_the_public_names_stay():
    released = """DetranspfeError InputError Optimizer Plan Results SearchTask __version__ collect compare
        evaluate open_results run sweep sweep_grid write_report"""
    assert set(released.split()) <= set(detranspfe.__all__)
    assert all(getattr(detranspfe, name) for name in detranspfe.__all__)


def test_evaluate_takes_a_file_or_a_plan_and_overrides():
    scored = detranspfe.evaluate(PAPER, bundled("networks/plans/hs.yaml"))
    assert scored.pi == pytest.approx(680.81, abs=0.05)
    keener = detranspfe.evaluate(
        str(PAPER), scored.plan, overrides={"assignment.dispersion": np.float64(0.1)}
    )
    assert keener.pi == pytest.approx(660.07, abs=0.05)


def test_a_plan_made_by_hand_may_have_numbers_for_ids_but_no_fractions_of_a_second():
    scored = detranspfe.evaluate(PAPER, bundled("networks/plans/hs.yaml"))
    starts = {int(junction): np.array(own, float) for junction, own in scored.plan.stage_starts.items()}
    assert detranspfe.evaluate(PAPER, detranspfe.Plan(scored.plan.cycle, starts)).pi == scored.pi
    starts[3][1] += 0.5
    with pytest.raises(detranspfe.InputError, match="whole seconds"):
        detranspfe.evaluate(PAPER, detranspfe.Plan(scored.plan.cycle, starts))


def test_a_path_may_stand_inside_an_override():
    plan = bundled("networks/plans/hs.yaml")
    with pytest.raises(detranspfe.InputError, match=r"did you mean hs\.yaml"):
        detranspfe.evaluate(PAPER, plan, overrides={"optimizer": {"start": plan.with_suffix(".yml")}})


def test_the_api_and_the_command_make_the_same_folder(cli, out, tmp_path):
    cli("sweep", PAPER, "--seeds", "3-4", "--out", out, "--set", "optimizer.polish=true")
    results = detranspfe.sweep(PAPER, np.arange(3, 5), overrides={"optimizer.polish": True})
    assert results.folder.resolve() == (tmp_path / "runs/paper").resolve()
    assert contents(results.folder) == contents(out)
    assert results.manifest == detranspfe.open_results(out).manifest


def test_a_grid_is_compared(out):
    cells = detranspfe.sweep_grid(PAPER, {"optimizer.evaluations": [40, 4400]}, 5, out)
    assert [cell.label for cell in cells] == ["optimizer.evaluations=40", "optimizer.evaluations=4400"]
    assert cells[1].summary["worst"] < cells[0].summary["worst"]
    assert [item.label for item in detranspfe.compare(*cells).results] == [cells[1].label, cells[0].label]
    assert detranspfe.compare(cells).sweeps.equals(detranspfe.compare(out).sweeps)


@pytest.mark.parametrize(
    "arguments", [{"seeds": 0}, {"jobs": 0}, {"format": "xlsx"}, {"overrides": {"cycle.max": object()}}]
)
def test_bad_arguments_raise_our_error_and_write_nothing(arguments, out):
    with pytest.raises(detranspfe.InputError):
        detranspfe.sweep(PAPER, out=out, **arguments)
    assert not out.exists()


def test_a_failed_seed_is_logged_and_the_rest_are_returned(script, scripted, out, caplog):
    script(raises=[1])
    assert detranspfe.sweep(scripted, 3, out).runs["seed"].tolist() == [0, 2]
    assert "seed 1 failed" in caplog.text


def test_workers_that_are_spawned_as_on_macos_give_the_same_tables(scripted, out, undisturbed, monkeypatch):
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    main = sys.modules["__main__"]
    assert contents(detranspfe.sweep(scripted, SEEDS, out, jobs=1).folder) == undisturbed
    assert sys.modules["__main__"] is main


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("configs", "networks"):
        (tmp_path / name).symlink_to(ROOT / name)
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert str(summary(tmp_path / "runs/first")["best"]) in capsys.readouterr().out
