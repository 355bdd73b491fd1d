"""Periods, full lanes, rings and passengers: against formulas, invariants and the reference model."""

import math
from dataclasses import replace

import numpy as np
import pytest

from detranspfe.model.evaluator import Evaluator
from detranspfe.network.elements import GiveWay, Junction, Link, Network, Route
from detranspfe.network.plan import Plan
from tests.generated import problem, random_rows
from tests.generated_streets import streets
from tests.model.test_closed_forms import CYCLE, evaluate, isolated, stage
from tests.reference_congestion import CongestedReference

HCM = {"random_delay": "hcm", "period_hours": 0.25}
STREET = {"random_delay": "hcm", "spillback": True, "follow_overloads": True}
PEAK = [{"minutes": 10, "scale": 0.7}, {"minutes": 5, "scale": 1.6}, {"minutes": 15, "scale": 0.9}]


def incremental_delay(flow, capacity, filtering=1.0):
    """d2 of the Highway Capacity Manual, for a pretimed signal and a quarter of an hour."""
    x = flow / capacity
    return 225 * (x - 1 + math.sqrt((x - 1) ** 2 + 8 * 0.5 * filtering * x / (capacity * 0.25)))


def seconds(results, row=0):
    return 3600 * results.random_delay[row] / results.flow[row]


@pytest.mark.parametrize("flow", [5, 150, 540, 600, 800])
def test_random_delay_takes_the_manuals_form(flow):
    assert seconds(isolated(flow, 20, profiles=HCM).links) == pytest.approx(
        incremental_delay(flow, 600), rel=1e-4
    )


def test_the_lanes_of_a_link_are_one_lane_group():
    found = isolated(1000, 20, Link("main", 10, 1800, lanes={"a": 0.5, "b": 0.5}), profiles=HCM)
    assert seconds(found.links) == pytest.approx(incremental_delay(1000, 1200), rel=1e-4)


def pair(storage, offset, flow=450, leaving=0, **settings):
    """Two signals 3 s apart, each with 25 s of green. Some traffic may turn off between them."""
    links = [Link("in", 10, 1800, next=("short",)), Link("short", 3, 1800, storage=storage)]
    links += [Link("a", 1, 1800), Link("b", 1, 1800)]
    signals = {
        "1": ((stage("in"), stage("a")), (0, 30)),
        "2": ((stage("short"), stage("b")), (offset, (offset + 30) % CYCLE)),
    }
    return evaluate(links, signals, {"in short": flow} | ({"in": leaving} if leaving else {}), **settings)


def test_a_busy_signal_upstream_filters_the_arrivals():
    expected = incremental_delay(675, 750, 1 - 0.91 * 0.9**2.68)
    assert seconds(pair(None, 3, 675, profiles=HCM).links, 1) == pytest.approx(expected, rel=0.005)


def test_a_short_link_that_clears_costs_nothing():
    assert pair(5, 2, profiles=STREET).pi == pytest.approx(pair(None, 2, profiles=STREET).pi, rel=0.01)


def test_a_full_link_lets_in_only_what_it_holds():
    """The two greens never meet, so at most five vehicles pass in a cycle."""
    found, vertical = (pair(storage, 32, profiles=STREET).links for storage in (5, None))
    assert vertical.capacity[0] == pytest.approx(750)
    assert 0.65 * 300 < found.capacity[0] <= 300
    assert found.random_delay[0] > (450 - 300) / 2


def test_a_full_link_delays_traffic_that_turns_off_before_it():
    found, vertical = (pair(storage, 20, 300, 200, profiles=STREET).links for storage in (3, None))
    assert (found.blocking[0] > 0.1, vertical.blocking[0]) == (True, 0)


def test_a_bay_holds_up_the_lane_beside_it_only_when_it_overflows():
    def through_delay(storage):
        links = [Link("ahead", 10, 1800), Link("left", 10, 1800, storage=storage, bay_of="ahead")]
        signal = ((stage("ahead"), stage("left")), (0, 42))
        return seconds(evaluate(links, {"1": signal}, {"ahead": 600, "left": 330}, profiles=STREET).links)

    assert through_delay(60) == pytest.approx(through_delay(600))
    assert through_delay(2) > through_delay(60) + 5


def test_a_queue_is_carried_into_the_next_period():
    """300 veh/h too many for half an hour leave 150 vehicles. 450 veh/h to spare clear them in 20 min."""
    periods = [{"minutes": 30, "scale": 6}, {"minutes": 30, "name": "after"}]
    found = isolated(150, 20, periods=periods, profiles={"random_delay_factor": 0.001})
    assert [period.name for period in found.periods] == ["0 to 30 min", "after"]
    assert [period.flow[0] for period in found.periods] == pytest.approx([900, 150])
    assert [period.queue[0] for period in found.periods] == pytest.approx([150, 0], abs=0.1)
    assert found.links.random_delay[0] == pytest.approx(150 / 2 * (30 + 20) / 60, rel=0.005)


@pytest.mark.parametrize("flow", [200, 500, 900])
def test_cutting_steady_demand_into_periods_changes_little(flow):
    whole = isolated(flow, 20, profiles={"random_delay": "hcm"})
    cut = isolated(flow, 20, profiles={"random_delay": "hcm"}, periods=[{"minutes": 5}] * 12)
    assert cut.pi == pytest.approx(whole.pi, rel=0.04)


def test_several_demands_count_by_their_weights():
    demands = [{"name": "today", "weight": 3}, {"name": "growth", "scale": 1.2}]
    found, alone = isolated(400, 20, demands=demands), [isolated(flow, 20).pi for flow in (400, 480)]
    assert [own.pi for own in found.demands.values()] == pytest.approx(alone)
    assert found.pi == pytest.approx(0.75 * alone[0] + 0.25 * alone[1])


def bus_street(dwell):
    links = [
        Link("in", 10, 1800, next=("out",)),
        Link("out", 10, 1800),
        Link("a", 1, 1800),
        Link("b", 1, 1800),
    ]
    junctions = {"1": (stage("in", min_green=5), stage("a")), "2": (stage("out"), stage("b"))}
    bus = Route("a", "b", ("in", "out"), 20, True, "bus", dwell_times={"out": dwell})
    return Network(
        "buses",
        {name: Junction(name, stages) for name, stages in junctions.items()},
        {link.id: link for link in links},
        routes=(Route("a", "b", ("in", "out"), 100, keep=True), bus),
    )


@pytest.mark.parametrize(("occupancy", "dwell", "best"), [(1, 25, 10), (60, 0, 10), (60, 25, 35)])
def test_a_green_wave_follows_the_passengers(occupancy, dwell, best):
    evaluator = Evaluator(problem(bus_street(dwell), costs={"occupancy": {"bus": occupancy}}))
    rows = np.array([[CYCLE, 0, 15, offset, (offset + 22) % CYCLE] for offset in range(CYCLE)])
    assert evaluator.score(rows).argmin() == pytest.approx(best, abs=4)


def block(storage):
    """Four one-way streets round a block, each ending at a signal. A side road gives way to one entry."""
    links, junctions, routes = [], {}, []
    for n in range(4):
        ring, after, entry = f"ring{n}", f"ring{(n + 1) % 4}", f"entry{n}"
        links += [
            Link(ring, 4, 1800, next=(after,), storage=storage),
            Link(entry, 9, 1800, next=(after,), storage=4),
        ]
        junctions[str(n)] = Junction(str(n), (stage(ring), stage(entry)))
        routes.append(Route("a", "b", (entry, after, f"ring{(n + 2) % 4}"), 220, keep=True))
    links += [Link("major", 5, 1800, next=("entry0",)), Link("minor", 5, 1400, gives_way=GiveWay(("major",)))]
    links.append(Link("bay", 9, 1600, storage=2, bay_of="entry1"))
    junctions["1"] = Junction("1", (stage("ring1", "bay"), stage("entry1")))
    routes += [Route("a", "b", path, 150, keep=True) for path in (("major", "entry0"), ("minor",), ("bay",))]
    routes.append(
        Route(
            "a", "b", ("entry2", "ring3"), 12, True, "bus", period_scales=(1, 0, 2), dwell_times={"ring3": 15}
        )
    )
    return Network("block", junctions, {link.id: link for link in links}, routes=tuple(routes))


TOGETHER = Plan(CYCLE, dict.fromkeys("0123", (0, 30)))


def test_a_ring_of_full_links_is_seen_to_lock():
    tight, roomy = (Evaluator(problem(block(room), profiles=STREET)).evaluate(TOGETHER) for room in (3, 30))
    [ring] = tight.gridlocks
    assert (sorted(ring.lanes), ring.chance > 0.3) == (["ring0", "ring1", "ring2", "ring3"], True)
    assert roomy.gridlocks == ()


def assert_same(given, plan, ring=()):
    evaluator = Evaluator(given)
    found = evaluator.evaluate(plan)
    order = [found.lanes.ids[lane] for lane in evaluator._net.feeds.order]
    reference = CongestedReference(given, plan, order).solve(found.path_flows).congest(ring)
    columns = found.lanes.columns()
    for index, lane in enumerate(found.lanes.ids):
        for name, expected in reference.lanes[lane].items() if reference.flow[lane] > 0.01 else ():
            assert columns[name][index] == pytest.approx(expected, rel=0.01, abs=0.02), (lane, name)
    assert found.pi == pytest.approx(reference.pi, rel=2e-3)
    assert found.links.pi.sum() == pytest.approx(found.pi)
    return found, reference


def test_a_block_agrees_with_the_reference():
    given = problem(block(5), profiles=STREET, periods=PEAK, costs={"occupancy": {"bus": 30}})
    found, reference = assert_same(given, TOGETHER, [(f"ring{(n + 1) % 4}", f"ring{n}") for n in range(4)])
    assert found.gridlocks[0].chance == pytest.approx(reference.lock_chance, rel=0.01)


@pytest.mark.parametrize(("profiles", "seed"), [(STREET, 0), (STREET, 1), ({}, 2)])
def test_streets_agree_with_the_reference(profiles, seed):
    network = streets(1, 3, entering=250)
    links = {name: replace(link, burstiness=1.0) for name, link in network.links.items()}
    settings = {"assignment": {"dispersion": 0}, "costs": {"blocking": 0}, "periods": PEAK}
    given = problem(replace(network, links=links), profiles=profiles, **settings)
    assert_same(given, given.space.plan(random_rows(given.space, 1, seed)[0]))


def test_scores_depend_on_neither_the_batch_nor_the_anchor():
    given = problem(block(5), profiles=STREET, periods=PEAK, costs={"occupancy": {"bus": 30}})
    evaluator, anchor = Evaluator(given), given.space.row(TOGETHER)
    rows = np.tile(anchor, (24, 1))
    for n, row in enumerate(rows):
        row[1 + 2 * (n % 4) :][:2] = 2 * n, (3 * n + 20) % CYCLE
    full, near = evaluator.score(rows), evaluator.score(rows, near=anchor)
    assert [evaluator.score(row[None])[0] for row in rows] == list(full)
    assert [evaluator.score(row[None], near=anchor)[0] for row in rows] == list(near)
    np.testing.assert_allclose(near, full, rtol=0.01)


def test_a_short_bay_caps_what_a_green_can_serve():
    """Once the other side is full, a green ends at the first vehicle that is bound for it."""

    def capacity(storage):
        links = [Link("ahead", 10, 1800), Link("left", 10, 1800, storage=storage, bay_of="ahead")]
        signal = ((stage("ahead"), stage("left")), (0, 30))
        return evaluate(links, {"1": signal}, {"ahead": 400, "left": 400}, profiles=STREET).links.capacity[0]

    vehicles_a_cycle = [capacity(storage) * CYCLE / 3600 for storage in (1, 3, 40)]
    assert vehicles_a_cycle == sorted(vehicles_a_cycle)
    # One waits in the bay and one at its mouth, and on average one more follows before the other stream's.
    assert 2 < vehicles_a_cycle[0] < 5
    assert vehicles_a_cycle[-1] == pytest.approx(25 / 2)
