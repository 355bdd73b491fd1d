"""Small scenarios, and SUMO's programs called directly rather than through the package."""

import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import sumolib
from click.testing import CliRunner

from detranspfe.cli.main import main
from detranspfe.sumo.importing import ImportOptions, read_problem

TOWN = Path(__file__).parents[2] / "examples" / "town"
ALONG = 'from="west-mill" to="park-east"'
HIGH_STREET = "west-mill mill-market market-station station-park park-east"
FLOW = f'<flow id="f" {ALONG} begin="0" end="3600" vehsPerHour="300"/>'


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def sumo_tool(name, folder, *arguments):
    """What it printed."""
    program = [sumolib.checkBinary(name), "--xml-validation=never", *map(str, arguments)]
    done = subprocess.run(program, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def scenario(folder, routes=FLOW, additional="", net=TOWN / "town.net.xml", **options):
    """Writes a scenario on the town's streets, or another net's."""
    (folder / "demand.rou.xml").write_text(f"<routes>\n{routes}\n</routes>")
    (folder / "more.add.xml").write_text(f"<additional>\n{additional}\n</additional>")
    options = {"net-file": net, "route-files": "demand.rou.xml", "additional-files": "more.add.xml"} | options
    listed = "\n".join(f'<{name} value="{value}"/>' for name, value in options.items())
    (folder / "test.sumocfg").write_text(f"<configuration>\n{listed}\n</configuration>")
    return folder / "test.sumocfg"


def imported(path, **options):
    """The problem, and all that the import says."""
    problem, summary = read_problem(path, path.parent, ImportOptions(**options))
    return problem, "\n".join(
        (*summary.found, *summary.assumed, *summary.skipped, *summary.held, *summary.warnings)
    )


def vehicles(problem):
    window = problem.settings.sumo
    return (
        sum(r.flow for r in problem.network.routes if r.vehicle_class != "pedestrian")
        * (window.end - window.begin)
        / 3600
    )


def program(signal, phases, name="own", kind="static", offset=0):
    """Each phase is (duration, state), then any further attributes as text."""
    listed = "".join(f'<phase duration="{d}" state="{s}" {" ".join(more)}/>' for d, s, *more in phases)
    return f'<tlLogic id="{signal}" type="{kind}" programID="{name}" offset="{offset}">{listed}</tlLogic>'


def phases_in(text):
    """The attributes of each phase, by signal."""
    logics = ElementTree.fromstring(text).iter("tlLogic")
    return {logic.get("id"): [phase.attrib for phase in logic.iter("phase")] for logic in logics}


def city(name):
    """The .sumocfg of a public scenario, or None where there is none."""
    folder = os.environ.get("DETRANSPFE_SCENARIOS")
    return next(Path(folder, name).glob("*.sumocfg"), None) if folder else None
