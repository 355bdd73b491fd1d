"""The SUMO commands as functions."""

import pytest

import detranspfe

pytest.importorskip("sumolib")

from tests.sumo.support import ALONG, scenario


def test_import_export_and_validate(tmp_path):
    path = scenario(tmp_path, f'<flow id="f" {ALONG} begin="0" end="300" number="30"/>')
    summary = detranspfe.import_sumo(str(path), tmp_path / "study")
    assert any(line.startswith("30 vehicles") for line in summary.found)
    config, plan = tmp_path / "study" / "config.yaml", tmp_path / "study" / "existing-plan.yaml"
    assert "<tlLogic" in detranspfe.export_sumo(config, plan, tmp_path / "plan.add.xml").read_text()

    existing = detranspfe.evaluate(config).plan
    found = detranspfe.validate_sumo(config, existing, seeds=2, overrides={"demand_scale": 2}, jobs=1)
    assert found.plan.vehicles == 60
    assert found.plan.lost_time == found.existing.lost_time
    assert found.difference.includes_zero
    with pytest.raises(detranspfe.InputError, match="no stage starts"):
        detranspfe.export_sumo(config, detranspfe.Plan(60, {}), tmp_path / "plan.add.xml")
