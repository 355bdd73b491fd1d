import pytest

pytest.importorskip("sumolib")

from tests.sumo.support import TOWN, command, sumo_tool


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The folder of the imported example town, with an optimised plan in run/."""
    folder = tmp_path_factory.mktemp("town")
    assert command("import", "sumo", TOWN / "town.sumocfg", "--out", folder).exit_code == 0
    options = ["--out", folder / "run", "--jobs", 1, "--set", "optimizer.evaluations=5000"]
    assert command("run", folder / "config.yaml", *options).exit_code == 0
    return folder


@pytest.fixture(scope="session")
def crossroads(tmp_path_factory):
    """The net of one signal, A0, with two lanes each way on every arm, and a 12.8 m crossing over each."""
    folder = tmp_path_factory.mktemp("crossroads")
    layout = [
        "--grid",
        "--grid.number=1",
        "--grid.attach-length=200",
        "--default.lanenumber=2",
        "--no-turnarounds",
    ]
    walkers = ["--sidewalks.guess", "--crossings.guess", "--tls.set=A0"]
    sumo_tool("netgenerate", folder, *layout, *walkers, "-o", "crossroads.net.xml")
    return folder / "crossroads.net.xml"
