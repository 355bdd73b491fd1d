import dataclasses
import shutil

import pytest

import detranspfe
from detranspfe.report.build import report_plan
from tests.generated import problem
from tests.report.support import HOSTILE, street, street_plan


@pytest.fixture(scope="session")
def grid_report(sweeps, tmp_path_factory):
    """The folder of that grid's report, written after the grid was moved."""
    folder = shutil.copytree(sweeps, tmp_path_factory.mktemp("moved") / "grid")
    (folder / "figures").mkdir()
    for name in ("time-space-9.svg", "mine.svg"):
        (folder / "figures" / name).write_text("<svg/>")
    return detranspfe.write_report(folder).parent


@pytest.fixture(scope="session")
def hostile_report(tmp_path_factory):
    """Every name is markup, mathematics or a control code, and some are over 150 characters long."""
    network = street(2, name=lambda name: f"{name}{HOSTILE}{'x' * 80}", storage=3.0)
    given = dataclasses.replace(problem(network), existing_plan=street_plan(network, (0, 0)))
    folder = tmp_path_factory.mktemp("hostile")
    return report_plan(given, street_plan(network, (0, 20)), folder, name=HOSTILE).parent
