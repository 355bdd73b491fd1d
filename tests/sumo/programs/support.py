"""Programs for the town's signal at the mill, and what SUMO shows there."""

from xml.etree import ElementTree

from tests.sumo.support import FLOW, imported, scenario, sumo_tool

CROSS_TRAFFIC = "".join(
    f'<flow id="{n}" from="{source}" to="{target}" end="3600" number="60"/>'
    for n, (source, target) in enumerate(
        [
            ("east-park", "mill-west"),
            ("west-mill", "mill-hill"),
            ("hill-mill", "forge-ford"),
            ("church-market", "market-chapel"),
        ]
    )
)
MAIN, MAIN_YELLOW = "rrrGGGgrrrGGGg", "rrryyyyrrryyyy"
SIDE, SIDE_YELLOW, RED = "GGgrrrrGGgrrrr", "yyyrrrryyyrrrr", "r" * 14
# It starts in mid-green, has a left turn that runs through a yellow, repeats a state and has a red-yellow.
AWKWARD = [
    (10, MAIN, 'minDur="8" maxDur="12"'),
    (3, "rrryyygrrryyyg"),
    (6, "rrrrrrGrrrrrrG", 'minDur="6" maxDur="20" name="lefts"'),
    (4, "rrrrrryrrrrrry"),
    (2, RED),
    (1, "uuurrrruuurrrr"),
    (9, SIDE, 'minDur="9" maxDur="9"'),
    (11, SIDE, 'minDur="2" maxDur="30"'),
    (3, SIDE_YELLOW),
    (2, RED),
    (20, MAIN, 'minDur="5" maxDur="40"'),
]
PLAIN = [(30, MAIN), (3, MAIN_YELLOW), (20, SIDE), (3, SIDE_YELLOW)]
BEGIN = 1013  # a prime, so no multiple of any cycle


def with_programs(folder, additional):
    path = scenario(folder, FLOW + CROSS_TRAFFIC, additional, begin=BEGIN)
    return path, imported(path)


def states_shown(path, signal, *programs):
    """The state in each second of a real run, and SUMO's warnings."""
    folder = path.parent
    event = f'<timedEvent type="SaveTLSStates" source="{signal}" dest="states.xml"/>'
    (folder / "watch.xml").write_text(f"<additional>{event}</additional>")
    files = ",".join(["more.add.xml", *programs, "watch.xml"])
    printed = sumo_tool("sumo", folder, "-c", path, "-a", files, "--end", BEGIN + 400, "--no-step-log")
    records = ElementTree.parse(folder / "states.xml").getroot()
    warnings = [line for line in printed.splitlines() if "Warning" in line]
    return {round(float(record.get("time"))): record.get("state") for record in records}, warnings


def switches_to(state, shown):
    return [time for time in shown if shown[time] == state != shown.get(time - 1, state)]
