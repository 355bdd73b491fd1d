"""Whatever the program and the plan, an export is as safe as the program that it replaces."""

import itertools
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detranspfe.model.packing.windows import displayed_windows, window_times
from detranspfe.network.orders.restaging import safe_orders
from detranspfe.network.plan import junction_as_run, plan_faults
from detranspfe.network.splits import starts_from_splits
from detranspfe.sumo.programs.exporting import programs_text, static_logic
from tests.sumo.programs.generated import CROSSINGS, Shown, programs
from tests.sumo.programs.support import AWKWARD, states_shown, with_programs
from tests.sumo.programs.test_nema import RINGS, STATES, nema, settled
from tests.sumo.support import phases_in, program

MAIN_ROAD = "west-mill>mill-market"


def plan_for(problem, order, twice, extra):
    """The mill runs this order on a cycle of its own. `extra` gives the seconds above each minimum."""
    existing = problem.existing_plan
    plan = replace(existing, orders={"mill": order}, twice=("mill",) * twice, existing=False)
    junction = junction_as_run(problem.network, plan, "mill")
    splits = [stage.min_green + stage.intergreen + extra() for stage in junction.sequence]
    cycle, starts = starts_from_splits(junction, splits, extra())
    starts = {**existing.stage_starts, "mill": starts}
    plan = replace(plan, stage_starts=starts, cycles={**existing.cycles, "mill": cycle})
    assert not list(plan_faults(problem.network, plan))
    return plan, junction


def plans(problem, random):
    """In the listed order, and in up to ten others."""
    listed, *others = safe_orders(problem.network.junctions["mill"], problem.network.links, True, True)
    for order in [listed, *random.sample(others, min(len(others), 10))]:
        yield plan_for(problem, order, random.random() < 0.3, lambda: random.choice([0, 0, 3, 11]))


def assert_as_safe(new, old, may_meet, clearing):
    assert new.meetings() <= may_meet
    assert new.traps() <= old.traps()
    for signal in old.signals:
        assert bool(new.green(signal)) == bool(old.green(signal))
        if new.yellow(signal) is not None:
            assert new.yellow(signal) >= old.yellow(signal)
    for signal, other in itertools.permutations(old.signals, 2):
        if ((signal, "g"), (other, "g")) not in may_meet and new.clearance(signal, other) is not None:
            assert new.clearance(signal, other) >= min(old.clearance(signal, other), clearing[signal])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(programs(), st.randoms(use_true_random=True))
def test_lists_of_stages(tmp_path_factory, generated, random):
    phases, clearing = generated
    _, (problem, _) = with_programs(tmp_path_factory.mktemp("town"), program("mill", phases))
    old, links = Shown(phases), problem.network.links
    for plan, junction in plans(problem, random):
        exported = phases_in(programs_text(problem.network, plan))["mill"]
        new = Shown([(phase["duration"], phase["state"]) for phase in exported])
        assert new.cycle == plan.cycle_of("mill")
        assert_as_safe(new, old, old.meetings(), clearing)
        for crossing in (own for own in CROSSINGS if old.green(own)):
            assert new.least_gap(new.switches(crossing, "r", "G"), new.switches(crossing, "G", "r")) >= 6
        # The model scores what is exported, but for intergreens that it rounds up.
        for name in {name for stage in junction.stages for name in stage.links}:
            windows = window_times(junction, plan, displayed_windows(junction, links[name]))
            green = sum(length for _, length in windows)
            assert min(abs(new.green(signal) - green) for signal in new.signals) <= len(windows)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.sampled_from(["eight phases", "no turn phases", "one phase in both rings"]),
    st.sampled_from([3, 4.5]),
    st.sampled_from([1, 2.5]),
    st.randoms(use_true_random=True),
)
def test_rings(tmp_path_factory, rings, yellow, red, random):
    _, (problem, _) = with_programs(
        tmp_path_factory.mktemp("town"), nema(RINGS[rings], yellow=yellow, red=red)
    )

    def shown(plan, junction):
        return Shown(
            [(p.get("duration"), p.get("state")) for p in static_logic(junction, plan, "id").iter("phase")]
        )

    first, second = ([int(number) for number in ring.split(",")] for ring in RINGS[rings])
    side_by_side = [
        "".join(min(letters, key="Ggr".find) for letters in zip(*(STATES[n] for n in pair if n), strict=True))
        for side in (slice(2), slice(2, 4))
        for pair in itertools.product(first[side], second[side])
    ]
    may_meet = Shown([(1, state) for state in side_by_side if state]).meetings()
    old = shown(problem.existing_plan, problem.network.junctions["mill"])
    for plan, junction in plans(problem, random):
        new = shown(plan, junction)
        assert new.cycle == plan.cycle_of("mill")
        assert_as_safe(new, old, may_meet, dict.fromkeys(old.signals, yellow + red))


@pytest.mark.parametrize(
    ("own", "order", "twice"),
    [(program("mill", AWKWARD), (1, 3), True), (nema(), (2, 5, 6, 3, 4, 8), False)],
    ids=["stages", "NEMA"],
)
def test_sumo_shows_a_plan_that_leaves_out_turn_stages(tmp_path, own, order, twice):
    path, (problem, _) = with_programs(tmp_path, own)
    plan, junction = plan_for(problem, order, twice, lambda: 4)
    (tmp_path / "plan.add.xml").write_text(programs_text(problem.network, plan))
    shown, warnings = states_shown(path, "mill", "plan.add.xml")
    assert not [warning for warning in warnings if "detranspfe" in warning]
    assert {state[6] for state in settled(shown).values()} - {"u"} == {"g", "y", "r"}
    [(opens, length), *_] = window_times(
        junction, plan, displayed_windows(junction, problem.network.links[MAIN_ROAD])
    )
    for time, state in settled(shown).items():
        assert (state[11] == "G") == ((time - opens) % (plan.cycle_of("mill") / (1 + twice)) < length)
