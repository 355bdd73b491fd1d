"""Fixed-time signal plans for road networks whose drivers re-route.

The names in `__all__` are the Python API. Everything in the subpackages is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from detranspfe.errors import DetranspfeError, InputError
from detranspfe.version import __version__

if TYPE_CHECKING:
    from detranspfe.api.estimation import estimate
    from detranspfe.api.experiments import collect, compare, evaluate, run, sweep, sweep_grid, write_report
    from detranspfe.api.streets import export_scenario, init
    from detranspfe.api.sumo import export_sumo, import_sumo, tune_sumo, validate_sumo
    from detranspfe.api.utdf import export_utdf, import_utdf
    from detranspfe.experiment.store.results import Results, open_results
    from detranspfe.network.plan import Plan
    from detranspfe.search.protocol import Optimizer, SearchTask

__all__ = [
    "DetranspfeError",
    "InputError",
    "Optimizer",
    "Plan",
    "Results",
    "SearchTask",
    "__version__",
    "collect",
    "compare",
    "estimate",
    "evaluate",
    "export_scenario",
    "export_sumo",
    "export_utdf",
    "import_sumo",
    "import_utdf",
    "init",
    "open_results",
    "run",
    "sweep",
    "sweep_grid",
    "tune_sumo",
    "validate_sumo",
    "write_report",
]

# Each name is imported when it is first used, so that `detranspfe --help` does not wait for NumPy.
_HOMES = {
    "Optimizer": "search.protocol",
    "Plan": "network.plan",
    "Results": "experiment.store.results",
    "SearchTask": "search.protocol",
    "estimate": "api.estimation",
    "export_scenario": "api.streets",
    "init": "api.streets",
    "export_sumo": "api.sumo",
    "export_utdf": "api.utdf",
    "import_sumo": "api.sumo",
    "import_utdf": "api.utdf",
    "open_results": "experiment.store.results",
    "tune_sumo": "api.sumo",
    "validate_sumo": "api.sumo",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api.experiments')}"), name)


def __dir__() -> list[str]:
    return __all__
