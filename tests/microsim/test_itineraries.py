"""Which vehicles choose a route as they set out, and which lanes they make for."""

import pytest

from detranspfe.microsim.kernels.itineraries import EDGES_IN_SIGHT
from tests.microsim.test_simulator import state_after
from tests.sumo.support import imported, scenario, sumo_tool

BUS = '<vType id="bus" vClass="bus"/>'


def road(folder, junctions, vehicles):
    options = (
        "--grid --grid.y-number=1 --grid.attach-length=100 --no-turnarounds -L 2 --tls.set=A0 -o net.xml"
    )
    sumo_tool("netgenerate", folder, *options.split(), f"--grid.x-number={junctions}")
    return imported(scenario(folder, vehicles, net=folder / "net.xml"))[0]


@pytest.mark.parametrize(
    ("vehicle", "is_routed"),
    [
        ('<trip id="b" type="bus" depart="0" from="left0A0" to="B0right0"/>', True),
        ('<trip id="b" type="bus" depart="0" from="left0A0" via="A0B0" to="B0right0"/>', False),
        ('<vehicle id="b" type="bus" depart="0"><route edges="left0A0 A0B0 B0right0"/></vehicle>', False),
    ],
)
def test_a_bus_is_routed_wherever_sumo_is_free_to_route_it(vehicle, is_routed, tmp_path):
    assert road(tmp_path, 2, BUS + vehicle).roads["streams"]["is_routed"].tolist() == [is_routed]


@pytest.mark.parametrize(("junctions", "changes"), [(3, [1, 0]), (EDGES_IN_SIGHT + 3, [0, 0])])
def test_a_left_turn_draws_drivers_over_only_once_it_is_in_sight(junctions, changes, tmp_path):
    last = f"{chr(ord('A') + junctions - 1)}0top{junctions - 1}"
    problem = road(tmp_path, junctions, f'<trip id="t" depart="0" from="left0A0" to="{last}"/>')
    assert state_after(problem, 0).legs.changes[:2].tolist() == changes
