"""Walkers get the time to cross in every export, and their wait counts."""

import itertools
import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detranspfe.network.orders.restaging import safe_orders
from detranspfe.network.plan import junction_as_run
from detranspfe.network.splits import starts_from_splits
from detranspfe.sumo.programs.exporting import programs_text
from tests.sumo.programs.generated import GREEN, Shown
from tests.sumo.support import command, imported, phases_in, program, scenario, sumo_tool

VEHICLES, CROSSINGS = range(16), range(16, 20)  # positions in a state of the crossroads
TIME_TO_CROSS = 7 + 12.8 / 1.2
TRAFFIC = "".join(
    f'<flow id="{a}{b}" from="{a}A0" to="A0{b}" end="900" number="30"/>'
    for a, b in itertools.permutations(("top0", "right0", "bottom0", "left0"), 2)
)
# On each arm a right turn, two lanes straight on and a left turn.
ARMS = st.sampled_from(["rrrr", "rrrr", "gGGg", "GGGr", "GGGG", "rrrG"])
STAGES = st.tuples(ARMS, ARMS, ARMS, ARMS, st.text("Gr", min_size=4, max_size=4)).map("".join)


def seconds(least, most):
    return st.integers(2 * least, 2 * most).map(lambda halves: halves / 2)


@st.composite
def programs(draw):
    """A loop that may start anywhere. Greens may be split, pinned or placeholders."""
    with_traffic = STAGES.filter(lambda state: "G" in state[:16])
    states = draw(st.lists(with_traffic, min_size=2, max_size=4, unique_by=lambda state: state[:16]))
    greens = st.tuples(seconds(7, 40), st.sampled_from(["", 'minDur="4"', 'minDur="7" maxDur="7"']))
    phases = []
    for state, following in zip(states, states[1:] + states[:1], strict=True):
        for duration, limits in draw(st.lists(greens | st.just((700, "")), min_size=1, max_size=2)):
            phases.append((duration, state, limits))
        kept = "".join("r" if new == "r" else old for old, new in zip(state, following, strict=True))
        yellow = "".join(kept[n] if state[n] == kept[n] else "y" for n in VEHICLES) + kept[16:]
        for shown, least in ((state[:16] + kept[16:], 0), (yellow, 3), (kept, 0)):
            if shown not in (phases[-1][1], following) and (duration := draw(seconds(least, 6))):
                phases.append((duration, shown, ""))
    first = draw(st.integers(0, len(phases) - 1))
    return phases[first:] + phases[:first]


def time_to_cross(shown, crossing):
    """The least time from the start of its green until, after its end, some traffic starts."""
    traffic = [time for signal in VEHICLES for time in shown.switches(signal, "ry", GREEN)]
    times = []
    for start in shown.switches(crossing, "r", "G"):
        green = shown.least_gap([start], shown.switches(crossing, "G", "r"))
        clearance = shown.least_gap([start + green], traffic)
        times.append(green + (shown.cycle - green if clearance is None else clearance))
    return min(times, default=TIME_TO_CROSS)


def exported(text):
    return Shown([(phase["duration"], phase["state"]) for phase in phases_in(text)["A0"]])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(programs(), st.sampled_from(["static", "actuated"]))
def test_the_shortest_plans_leave_time_to_cross_or_as_much_as_today(
    tmp_path_factory, crossroads, phases, kind
):
    # It jumps over a phase that would let everyone go at once.
    listed = [*phases[:-1], (*phases[-1], 'next="0"'), (4, "G" * 20)]
    walker = WALKERS.format(100)
    path = scenario(
        tmp_path_factory.mktemp("walk"), TRAFFIC + walker, program("A0", listed, kind=kind), crossroads
    )
    (problem, _), old = imported(path), Shown(phases)
    for order in list(safe_orders(problem.network.junctions["A0"], problem.network.links, True, True))[:4]:
        plan = replace(problem.existing_plan, orders={"A0": order})
        junction = junction_as_run(problem.network, plan, "A0")
        cycle, starts = starts_from_splits(junction, [s.min_green + s.intergreen for s in junction.stages], 0)
        new = exported(
            programs_text(problem.network, replace(plan, cycles={"A0": cycle}, stage_starts={"A0": starts}))
        )
        assert new.meetings() <= old.meetings()
        for crossing in CROSSINGS:
            assert time_to_cross(new, crossing) >= min(TIME_TO_CROSS, time_to_cross(old, crossing))


NORTH_SOUTH, EAST_WEST = "gGGgrrrr" * 2, "rrrrgGGg" * 2
TWO_STAGES = [
    (25, NORTH_SOUTH + "rGrG"),
    (3, "yyyyrrrr" * 2 + "rrrr"),
    (2, "r" * 20),
    (50, EAST_WEST + "GrGr"),
    (3, "rrrryyyy" * 2 + "rrrr"),
    (2, "r" * 20),
]
BUSY = '<flow id="f" from="left0A0" to="A0right0" end="900" vehsPerHour="1500" departLane="best"/>'
WALKERS = '<personFlow id="p" end="900" perHour="{}"><walk from="top0A0" to="A0bottom0"/></personFlow>'


def optimised(folder, crossroads, routes, *overrides):
    """The exported phases."""
    folder.mkdir(exist_ok=True)
    command(
        "import", "sumo", scenario(folder, routes, program("A0", TWO_STAGES), crossroads), "--out", folder
    )
    options = [part for item in ("optimizer.evaluations=600", *overrides) for part in ("--set", item)]
    command("run", folder / "config.yaml", "--out", folder / "run", "--jobs", 1, *options)
    command(
        "export", "sumo", folder / "config.yaml", folder / "run", "--out", folder / "plan.add.xml", *options
    )
    return exported((folder / "plan.add.xml").read_text())


@pytest.mark.parametrize(("overrides", "seconds"), [((), 18), (("pedestrians.walking_speed=0.5",), 33)])
def test_a_crossing_beside_an_idle_street_keeps_the_time_to_start_and_walk_it(
    tmp_path, crossroads, overrides, seconds
):
    assert time_to_cross(optimised(tmp_path, crossroads, BUSY, *overrides), 17) == seconds


def test_many_walkers_get_a_shorter_red(tmp_path, crossroads):
    def red(name, routes):
        shown = optimised(tmp_path / name, crossroads, routes)
        return shown.cycle - shown.green(19)

    assert red("many", BUSY + WALKERS.format(1500)) < 0.6 * red("none", BUSY)


def test_walkers_wait_as_long_as_in_sumo_and_count_in_the_index_alone(tmp_path, crossroads):
    def evaluated(routes, name):
        path = scenario(tmp_path, routes, program("A0", TWO_STAGES), crossroads)
        command("import", "sumo", path, "--out", tmp_path / name)
        return path, json.loads(command("evaluate", tmp_path / name / "config.yaml", "--json").stdout)

    _, without = evaluated(BUSY, "without")
    path, scored = evaluated(BUSY + WALKERS.format(400), "with")
    wait = (scored["pi"] - without["pi"]) * 3600 / 400
    assert wait == pytest.approx(60**2 / (2 * 85), rel=0.03)
    assert (scored["delay"], scored["stops"]) == pytest.approx((without["delay"], without["stops"]))

    sumo_tool("sumo", tmp_path, "-c", path, "--tripinfo-output=trips.xml", "--no-step-log")
    waits = [
        float(walk.get("waitingTime")) for walk in ElementTree.parse(tmp_path / "trips.xml").iter("walk")
    ]
    assert wait == pytest.approx(sum(waits) / len(waits), rel=0.2)
