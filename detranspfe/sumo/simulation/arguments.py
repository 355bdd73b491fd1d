"""SUMO's command line for one trial, and the files that it needs in the trial's folder."""

import os
import re
from pathlib import Path

from detranspfe.sumo.simulation.testbed import Testbed
from detranspfe.sumo.simulation.trials import Trial

TRIPS = "detranspfe-trips.xml"
LANES = "detranspfe-lanes.xml"
WALKS = "detranspfe-walks.xml"
LANE_MEASURES = ("left", "timeLoss", "waitingTime", "teleported")
STATES = "detranspfe-states.xml"
SAMPLE_SECONDS = 30  # between two lines of the summary that SUMO prints

_INPUT_FILES = (
    "net-file",
    "route-files",
    "additional-files",
    "weight-files",
    "load-state",
    "astar.all-distances",
    "astar.landmark-distances",
    "device.fcd-replay.files",
)
# Options that write files or messages, wait for a client, or belong to the GUI. None changes the traffic.
_LEFT_OUT = re.compile(
    r".*(output|dump|log|validation|warnings).*|save-.*|gui-.*|precision.*|device\.tripinfo\..*"
    r"|(tripinfo|personinfo|vehroutes|personroutes|statistics|summary|netstate)(\..*)?"
    r"|remote-port|num-clients|edgedata-files|alternative-net-file|selection-file"
    r"|verbose|v|human-readable-time|H|W|print-options"
)
_LANES_RUN_ON = 120.0  # s after the window, for its last vehicles


def lanes_end(testbed: Testbed) -> float:
    return min(testbed.stop, testbed.window.end + _LANES_RUN_ON)


def prepare(testbed: Testbed, trial: Trial, folder: Path) -> list[str]:
    """The arguments of a SUMO that runs in `folder`."""
    scenario = testbed.scenario
    options = {name: scenario.text(name) for name in scenario.options if not _LEFT_OUT.fullmatch(name)}
    for option in _INPUT_FILES:
        files = enumerate(scenario.files(option))
        names = [_usable_name(testbed, path, folder / f"detranspfe-{option}-{n}") for n, path in files]
        if option == "additional-files":
            names += _write_additions(testbed, trial, folder)
        options[option] = ",".join(names)
    options |= {
        "end": str(testbed.stop),
        "seed": str(trial.seed),
        "random": "false",
        "tripinfo-output": TRIPS,
        "tripinfo-output.write-unfinished": "true",
        "tripinfo-output.write-undeparted": "true",
        "summary-output": "stdout",
        "summary-output.period": str(SAMPLE_SECONDS),
        "output-prefix": _redirection(folder),
        "precision": "3",
        "language": "C",
        "xml-validation": "never",
        "xml-validation.routes": "never",
        "no-step-log": "true",
        **trial.options,
    }
    return [f"--{name}={value}" for name, value in options.items() if value]


def _usable_name(testbed: Testbed, path: Path, spare: Path) -> str:
    """A name under which SUMO reads from the file what it would in the scenario."""
    if path in testbed.rewritten:
        spare.with_suffix(".xml").write_text(testbed.rewritten[path], encoding="utf-8")
        return f"{spare.name}.xml"
    name = os.path.abspath(path)
    if "," not in name:
        return name
    # SUMO splits its lists of files at every comma. A link to the folder keeps the file's includes at hand.
    if "," in path.name:
        spare.symlink_to(name)
        return spare.name
    spare.symlink_to(os.path.dirname(name), target_is_directory=True)
    return f"{spare.name}/{path.name}"


def _write_additions(testbed: Testbed, trial: Trial, folder: Path) -> list[str]:
    measured = (
        f'begin="{testbed.window.begin}" end="{lanes_end(testbed)}" withInternal="true" excludeEmpty="true" '
        f'writeAttributes="{" ".join(LANE_MEASURES)}"'
    )
    lanes = f'<laneData id="detranspfe" file="{LANES}" {measured}/>'
    if testbed.has_persons:
        lanes += f'<laneData id="detranspfe-walks" file="{WALKS}" detectPersons="walk" {measured}/>'
    states = f'<timedEvent type="SaveTLSSwitchStates" dest="{STATES}"/>'
    recorders = lanes * trial.lanes + states * trial.states
    texts = {
        "detranspfe-programs.xml": trial.programs,
        "detranspfe-recorders.xml": recorders and f"<additional>{recorders}</additional>",
    }
    written = [name for name, text in texts.items() if text]
    for name in written:
        (folder / name).write_text(texts[name], encoding="utf-8")
    return written


def _redirection(folder: Path) -> str:
    """A prefix that sends any output into `folder`, that of detectors and devices too.

    SUMO puts the prefix between an output's folder and its name. Climbing from there stops at the root.
    """
    return "../" * 64 + f"{folder.relative_to(folder.anchor).as_posix()}/"
