from tests.sumo.conftest import crossroads, town  # noqa: F401
