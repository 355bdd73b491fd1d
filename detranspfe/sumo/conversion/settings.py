"""The config that makes the model behave as SUMO does, and the index measure lost time."""

from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.settings import (
    LONGEST_CYCLE,
    CycleSettings,
    OptimizerSettings,
    Settings,
    SumoSettings,
)
from detranspfe.network.space import cycle_range
from detranspfe.network.street_settings import street_settings
from detranspfe.search.budget import budget
from detranspfe.sumo.conversion.network import Conversion
from detranspfe.sumo.conversion.periods import periods_of
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.routing.choices import Choices

_LONGEST_USUAL_CYCLE = 150
# The default budget suits two stages a junction. Real programs have more, and these take a second or two.
_FEWEST_EVALUATIONS = 50_000
# In SUMO no platoon runs ahead of the free-flow time, and it spreads less than on a real street.
_PLATOONS = {"travel_time_factor": 1.0, "platoon_dispersion": 0.2}


def suited_settings(
    conversion: Conversion, existing: Plan, choices: Choices, scenario: str, window: Window
) -> Settings:
    shortest, _ = cycle_range(conversion.network, CycleSettings())
    longest = max(_LONGEST_USUAL_CYCLE, existing.cycle, min(LONGEST_CYCLE, shortest * 3 // 2))
    default_budget = budget(Problem(conversion.network, Settings()))
    varies = any(route.period_scales for route in conversion.network.routes)
    street = street_settings(window.hours, periods_of(window) if varies else ())
    routing = {
        "dispersion": choices.drivers.dispersion,
        "perceived_delay": choices.drivers.perceived_delay,
        "reroute": choices.reroute,
    }
    evaluations = _FEWEST_EVALUATIONS if default_budget < _FEWEST_EVALUATIONS else None
    running_loss = round(conversion.running_loss, 1)
    return street.model_copy(
        update={
            "cycle": CycleSettings(max=longest),
            "assignment": street.assignment.model_copy(update=routing),
            "profiles": street.profiles.model_copy(update=_PLATOONS),
            "optimizer": OptimizerSettings(evaluations=evaluations),
            "sumo": SumoSettings(
                scenario=scenario, begin=window.begin, end=window.end, running_loss=running_loss
            ),
        }
    )
