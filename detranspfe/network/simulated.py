"""Whether the vehicle model describes a problem, and how long it takes."""

import numpy as np

from detranspfe.network.problem import Problem
from detranspfe.network.roads import traffic_digest

# These hold in SUMO as in the vehicle model.
TIME_TO_CLEAR = 3600  # s simulated after the window, at most
STUCK_SECONDS = 1000.0  # what a vehicle that is teleported, or never enters or arrives, adds to a score

_DELAYED = 1.7  # a usual journey's time, against that at the speed limits


def why_not_simulated(problem: Problem) -> str:
    """Empty if the roads hold the traffic that the network and the settings state."""
    settings = problem.settings
    if problem.roads is None:
        return "the config names no `microsim.roads`"
    if problem.roads.traffic_digest != traffic_digest(problem.network):
        return "the network's links or demand have changed since the import, and its roads have not"
    if settings.demands or any(period.scale != 1 for period in settings.periods):
        return "that knows only the imported departures, and not `demands` or a period's `scale`"
    return ""


def unrefined_warning(problem: Problem) -> str:
    """For a config that asks for the vehicle model and cannot have it. Empty for any other."""
    microsim, cause = problem.settings.microsim, why_not_simulated(problem)
    return (
        f"plans are not refined in the vehicle model, since {cause}"
        if microsim and microsim.runs != 0 and cause
        else ""
    )


def vehicle_steps(problem: Problem) -> float:
    """About how many one simulation takes."""
    assert problem.roads
    roads = problem.roads
    seconds = roads["edges"]["length"] / np.maximum.reduceat(
        roads["lanes"]["speed"], roads.starts("lanes")[:-1]
    )
    by_stream = np.bincount(roads["routes"]["stream"], seconds[roads["routes"]["edge"]] + 1)
    departures = roads["departures"]
    return (
        _DELAYED
        * problem.settings.demand_scale
        * float(departures["vehicles"] @ by_stream[departures["stream"]])
    )
