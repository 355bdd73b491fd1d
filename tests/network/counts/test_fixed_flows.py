import random
from collections import Counter
from itertools import pairwise

import pytest

from detranspfe.network.counts.fixed_flows import fixed_flows
from detranspfe.network.elements import Link, Network
from tests.counted_grid import counted_grid


def carried(result):
    links, turns = Counter(), Counter()
    for route in result.routes:
        links.update(dict.fromkeys(route.links, route.flow))
        turns.update(dict.fromkeys(pairwise(route.links), route.flow))
    return links, turns


def street(**changes):
    network = counted_grid(2, 1)
    return network, {name: 400.0 if name.endswith("T") else 100.0 for name in network.links} | changes


@pytest.mark.parametrize("seed", range(4))
def test_each_stop_line_of_a_grid_carries_its_count_on_routes_without_loops(seed):
    network, draw = counted_grid(4, 3), random.Random(seed)
    counts = {name: draw.choice([0, draw.uniform(0, 50), draw.uniform(0, 900)]) for name in network.links}
    result = fixed_flows(network, counts)
    links, _ = carried(result)
    assert {name: links[name] for name in counts} == pytest.approx(counts, abs=1e-3)
    for route in result.routes:
        assert route.keep and route.flow > 0
        assert all(b in network.links[a].next for a, b in pairwise(route.links))
        assert len({name.partition(".")[0] for name in route.links}) == len(route.links)


@pytest.mark.parametrize(("through", "verb"), [(700.0, "300 join"), (100.0, "300 leave")])
def test_the_difference_joins_or_leaves_and_the_rest_divides_in_proportion(through, verb):
    result = fixed_flows(*street(**{"2.EBT": through}))
    assert carried(result)[1]["1.EBT", "2.EBT"] == pytest.approx(400 * through / max(600, through + 200))
    [imbalance] = result.imbalances
    assert (imbalance.sent, imbalance.received) == pytest.approx((600, through + 200))
    assert set(imbalance.upstream) == {"1.EBT", "1.NBR", "1.SBL"}
    assert verb in str(imbalance)


def test_balanced_counts_run_from_zone_to_zone():
    result = fixed_flows(*street())
    assert not result.imbalances
    assert all(route.origin.endswith(" in") and route.destination.endswith(" out") for route in result.routes)


def test_a_missing_count_is_inferred_and_is_not_zero():
    network, counts = street(**{"1.EBT": 650.0})
    del counts["2.EBT"]
    result = fixed_flows(network, counts)
    assert result.uncounted == ("2.EBT",)
    assert carried(result)[0]["2.EBT"] == pytest.approx(650, abs=0.01)


def test_platoons_stay_linked_through_a_connector_and_a_zone_takes_the_difference():
    links = [
        Link("a", 10, 1800, ("bend",), ("car park",)),
        Link("bend", 10, None, ("b",)),
        Link("b", 10, 1800, (), ("end",)),
    ]
    network = Network("", {}, {link.id: link for link in links}, {"start": ("a",)})
    result = fixed_flows(network, {"a": 500, "b": 300})
    flows = {(route.links, route.destination): route.flow for route in result.routes}
    assert flows == pytest.approx({(("a",), "car park"): 200, (("a", "bend", "b"), "end"): 300}, abs=0.01)
    assert not result.imbalances


def test_traffic_that_only_circles_is_still_carried():
    links = {a: Link(a, 10, 1800, (b,)) for a, b in ("ab", "bc", "ca")}
    result = fixed_flows(Network("", {}, links), dict.fromkeys(links, 100.0))
    assert carried(result)[0] == pytest.approx(dict.fromkeys(links, 100))
