"""Writes a study's streets, traffic and plan as a SUMO scenario."""

import hashlib
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from detranspfe.errors import DetranspfeError, Finding, InputError
from detranspfe.formats.text.files import write_atomically
from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.streets import Streets
from detranspfe.spelling import listed
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.installation import find_program
from detranspfe.sumo.scenario.drivers import CAR, STEP, USUAL_HABIT, calibrators, lane_habits, vehicle_type
from detranspfe.sumo.scenario.net import PlainNet
from detranspfe.sumo.scenario.programs import find_signals, street_logics
from detranspfe.sumo.scenario.roadway import Roadway
from detranspfe.sumo.scenario.trips import find_streams, period_seconds, trips, wrapped_share

CONFIG = "scenario.sumocfg"

# Each departure is put off by up to this many seconds, so that each seed meets other arrivals.
_SHUFFLE = 120.0
_NETCONVERT_OPTIONS = (
    "--no-turnarounds",
    "--offset.disable-normalization",
    "--tls.ignore-internal-junction-jam",
)


def scenario_window(problem: Problem) -> Window:
    return Window(0.0, sum(period_seconds(problem)))


def scored_share(problem: Problem) -> float:
    """The vehicles that are due in the window, for each of the model's."""
    return 1 + wrapped_share(problem) - min(0.5, _SHUFFLE / 2 / scenario_window(problem).end)


def write_scenario(problem: Problem, plan: Plan, folder: Path, actuated: bool = False) -> Path:
    """Returns the path of the .sumocfg. It replaces no file but an earlier export that nobody has edited."""
    streets, network = checked_streets(problem), problem.network
    roadway = Roadway(streets)
    plain = PlainNet(roadway, find_signals(streets, network))
    plain.signalled[:0] = street_logics(streets, network, plan, "0")

    streams, seconds = find_streams(problem, plan), period_seconds(problem)
    flows: dict[str, float] = defaultdict(float)
    for stream in streams:
        for link in stream.links:
            flows[link] += sum(stream.flows) / len(seconds)
    habits = lane_habits(roadway, network, flows)
    routes = Element("routes")
    routes.extend([vehicle_type(CAR, USUAL_HABIT, streets), *trips(streams, seconds, roadway, plain.rings)])
    additions = {"drivers.add.xml": calibrators(roadway, habits)}
    if actuated:
        additions["actuated.add.xml"] = Element("additional")
        additions["actuated.add.xml"].extend(street_logics(streets, network, plan, "actuated", actuated=True))
    options = {
        "net-file": "streets.net.xml",
        "route-files": "traffic.rou.xml",
        "additional-files": ",".join(additions),
        "step-length": str(STEP),
        "random-depart-offset": str(_SHUFFLE),
    }
    config = Element("configuration")
    for name, value in options.items():
        SubElement(config, name, value=value)
    texts = {
        name: _text(root) for name, root in {"traffic.rou.xml": routes, **additions, CONFIG: config}.items()
    }
    _write_all({"streets.net.xml": _converted(plain, streets), **texts}, folder)
    return folder / CONFIG


def checked_streets(problem: Problem) -> Streets:
    streets = problem.streets
    if streets is None:
        raise InputError(
            "the config names no `streets` to build a scenario from; `detranspfe init --corridor` shows how"
        )
    crossings = (crossing.link for node in streets.nodes.values() for crossing in node.crossings)
    links = {*(link for link, *_ in streets.movements()), *crossings}
    if odd := sorted(links ^ problem.network.links.keys()):
        raise InputError(f"the network and the streets differ: only one of them has {listed(odd)}")
    if staged := [name for name, junction in problem.network.junctions.items() if not junction.phases]:
        raise InputError(
            f"junction {staged[0]} has stages, but a scenario needs `phases`, with their yellows"
        )
    return streets


def _text(root: Element) -> bytes:
    ElementTree.indent(root, "    ")
    return ElementTree.tostring(root, "unicode").encode() + b"\n"


def _signed(body: bytes) -> bytes:
    note = f"<!-- Written by detranspfe export scenario; checksum {hashlib.sha256(body).hexdigest()[:16]} -->"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{note}\n'.encode() + body


def _write_all(texts: Mapping[str, bytes], folder: Path) -> None:
    present = ((folder / name, (folder / name).read_bytes()) for name in texts if (folder / name).exists())
    if edited := [path for path, data in present if data != _signed(data.split(b"\n", 2)[-1])]:
        advice = "exists, and is no export or has been edited since; choose another --out, or remove it"
        raise InputError(*(Finding(advice, str(path)) for path in edited))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_atomically(folder / name, _signed(text))


def _converted(plain: PlainNet, streets: Streets) -> bytes:
    """netconvert's network, without its heading, which has the time of day."""
    files = {
        "node": plain.nodes,
        "edge": plain.edges,
        "connection": plain.connections,
        "tllogic": plain.signalled,
    }
    command = [
        find_program("netconvert"),
        *_NETCONVERT_OPTIONS,
        "--xml-validation=never",
        "--output-file=net.xml",
    ]
    command += [f"--{kind}-files={kind}.xml" for kind in files] + ["--lefthand"] * (
        streets.drive_on == "left"
    )
    with tempfile.TemporaryDirectory(prefix="netconvert") as scratch:
        for kind, root in files.items():
            Path(scratch, f"{kind}.xml").write_bytes(_text(root))
        done = subprocess.run(
            command, cwd=scratch, capture_output=True, text=True, errors="replace", check=False
        )
        if done.returncode:
            last_lines = "\n".join(done.stderr.strip().splitlines()[-8:])
            raise DetranspfeError(f"netconvert could not build the streets:\n{last_lines}")
        text = Path(scratch, "net.xml").read_bytes()
    return text[text.index(b"<net ") :]
