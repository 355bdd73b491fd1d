"""New stage changes, against ones worked out by hand."""

from dataclasses import replace

import pytest

from detranspfe.network.elements import GiveWay, Junction, Link, ProgramPhase, Stage
from detranspfe.network.orders.refusal import UnsafeOrderError
from detranspfe.network.orders.restaging import restage, safe_orders

LINKS = {name: Link(name, 10, 1800) for name in ("north", "south", "side", "depot")}
LINKS["turn"] = Link("turn", 10, 1800, gives_way=GiveWay(("south",)))
MAIN = Stage(("north", "south", "turn"), intergreen=4)
ARROW = Stage(("north", "turn"), intergreen=5, protected=("turn",))
TYPED = Junction("J", (MAIN, ARROW, Stage(("side",), intergreen=6), Stage(("depot",), intergreen=8)))


def changes(junction):
    return [[(part.duration, part.links) for part in s.clearance] or s.intergreen for s in junction.stages]


def shown(text, order):
    """A program is written as `duration state`, with a star on each stage."""
    words, phases = text.split(), []
    for seconds, state in zip(words[::2], words[1::2], strict=True):
        stage = 1 + sum(phase.stage is not None for phase in phases) if "*" in state else None
        phases.append(ProgramPhase(state.strip("*"), float(seconds), stage))
    stages = tuple(Stage((), min_green=5) for phase in phases if phase.stage)
    junction = restage(Junction("J", stages, program=tuple(phases)), order, {})
    states = (f"{p.duration:g} {p.state}{'*' * bool(p.stage)}" for p in junction.program)
    return " ".join(states), [stage.min_green for stage in junction.stages]


def test_a_new_change_takes_the_longest_time_that_either_side_had():
    # The side road waits 5 s today, the depot 6 s and the main road 8 s. The depot clears in 8 s.
    assert changes(restage(TYPED, (1, 3, 4), LINKS)) == [[(5, ())], 6, 8]
    assert changes(restage(TYPED, (1, 2, 4, 3), LINKS)) == [4, [(6, ())], [(8, ())], [(8, ())]]


def test_an_intergreen_matrix_lengthens_new_changes_and_looks_past_a_short_stage():
    stated = replace(TYPED, intergreens={"south": {"side": 8.5}})
    assert changes(restage(stated, (1, 3, 4), LINKS))[0] == [(9, ())]
    far = replace(TYPED, intergreens={"south": {"depot": 25}})
    with pytest.raises(UnsafeOrderError, match="link depot could start 18 s after link south ends"):
        restage(far, (1, 3, 4), LINKS)


def test_opposing_traffic_stops_with_a_permitted_turn_though_the_next_stage_has_it():
    junction = Junction("J", (MAIN, Stage(("side",)), Stage(("south",))))
    assert changes(restage(junction, (1, 3, 2), LINKS))[0] == [(5, ())]
    unopposed = {**LINKS, "turn": Link("turn", 10, 1800)}
    assert changes(restage(junction, (1, 3, 2), unopposed))[0] == [(4, ("south",))]


def test_safe_orders_list_only_what_may_vary():
    assert list(safe_orders(TYPED, LINKS, order=False, skip=False)) == [(1, 2, 3, 4)]
    assert list(safe_orders(TYPED, LINKS, order=False, skip=True)) == [(1, 2, 3, 4), (1, 3, 4)]
    assert len(safe_orders(TYPED, LINKS, order=True, skip=False)) == 6
    assert len(safe_orders(replace(TYPED, fixed=True), LINKS, order=True, skip=True)) == 1
    pinned = replace(TYPED, stages=(MAIN, replace(ARROW, fixed=True), *TYPED.stages[2:]))
    assert set(safe_orders(pinned, LINKS, order=True, skip=True)) == {(1, 2, 3, 4), (1, 2, 4, 3)}


def test_eight_stages_for_eight_movements_can_be_cut_to_four():
    # On each road: both ways ahead, both turns, and each way with its turn.
    pairs = ["ab", "AB", "aA", "bB", "cd", "CD", "cC", "dD"]
    links = {name: Link(name, 10, 1800) for name in "abcdABCD"}
    junction = Junction("J", tuple(Stage(tuple(pair)) for pair in pairs))
    orders = safe_orders(junction, links, order=True, skip=True)
    leanest = {(*main, *side) for main in [(1, 2), (3, 4)] for side in [(5, 6), (7, 8)]}
    assert {tuple(sorted(order)) for order in orders if len(order) <= 4} == leanest
    assert sum(len(order) == 4 for order in orders) == 4 * 6
    assert (1, 3, 2, 4, 5, 6, 7, 8) in orders


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        ((2, 3, 4, 5), "link south has no green without stage 1"),
        ((1, 2, 3, 4), "the pedestrian stage has no green without stage 5"),
        ((1, 2, 3, 4, 6), "it has no stage 6"),
        ((1, 1), "none twice"),
    ],
)
def test_a_refusal_gives_its_reason(order, reason):
    with pytest.raises(UnsafeOrderError, match=reason):
        restage(replace(TYPED, stages=(*TYPED.stages, Stage(()))), order, LINKS)


def test_a_lagging_turn_is_left_out_or_leads_with_its_yellow_and_the_red_amber():
    program = "30 Ggr* 3 ygr 6 rGr* 4 ryr 1.5 rrr 1 rru 20 rrG* 3 rry 2 rrr"
    assert shown(program, (1, 3))[0] == "30 Ggr* 3 yyr 1 ryr 1.5 rrr 1 rru 20 rrG* 3 rry 2 rrr"
    leading = "30 Ggr* 3 yyr 1 ryr 1.5 rrr 1 rru 20 rrG* 3 rry 2 rrr 6 rGr* 4 ryr 2.5 rrr"
    assert shown(program, (1, 3, 2))[0] == leading


def test_a_crossing_keeps_its_walk_and_the_time_to_clear_that_a_skipped_stage_gave_it():
    # Walkers had 4 + 3 + 5 + 3 s before the side road started.
    program = "30 GgrG* 4 Ggrr 3 ygrr 6 rGrr* 3 ryrr 20 rrGr* 3 rryr"
    assert shown(program, (1, 3))[0] == "30 GgrG* 12 Ggrr 3 yyrr 20 rrGr* 3 rryr"
    # They had 5 + 3 + 5 s in which to start.
    program = "30 GgrG* 3 ygrG 6 rGrG* 3 ryrr 20 rrGr* 3 rryr"
    assert shown(program, (1, 3)) == ("30 GgrG* 3 yyrr 20 rrGr* 3 rryr", [13, 5])


def test_a_pedestrian_phase_stays_before_its_stage():
    program = "30 Ggrr* 3 ygrr 6 rGrr* 3 ryrr 2 rrrr 7 rrrG 9 rrrr 20 rrGr* 3 rryr"
    assert shown(program, (1, 3))[0] == "30 Ggrr* 3 yyrr 2 rrrr 7 rrrG 9 rrrr 20 rrGr* 3 rryr"


def test_no_change_is_made_that_must_stop_a_signal_with_no_yellow_to_go_by():
    with pytest.raises(UnsafeOrderError, match="its clearance is unknown"):
        shown("30 gGrG* 3 gyrG 6 Grrg* 3 yrrg 20 rrGg* 3 rryg", (1, 3))
