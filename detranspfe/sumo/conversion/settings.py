"""The config that makes the model behave as SUMO does, and the index measure lost time."""

from detranspfe.network.plan import Plan
from detranspfe.network.problem import Problem
from detranspfe.network.settings import (
    LONGEST_CYCLE,
    AssignmentSettings,
    CostSettings,
    CycleSettings,
    OptimizerSettings,
    ProfileSettings,
    Settings,
    SumoSettings,
)
from detranspfe.network.space import cycle_range
from detranspfe.search.budget import budget
from detranspfe.sumo.conversion.network import Conversion
from detranspfe.sumo.demand.departures import Window
from detranspfe.sumo.demand.vehicles import SECONDS_LOST_IN_A_STOP
from detranspfe.sumo.routing.choices import Choices

_LONGEST_USUAL_CYCLE = 150
# The default budget suits two stages a junction. Real programs have more, and these take a second or two.
_FEWEST_EVALUATIONS = 50_000


def suited_settings(
    conversion: Conversion, existing: Plan, choices: Choices, scenario: str, window: Window
) -> Settings:
    shortest, _ = cycle_range(conversion.network, CycleSettings())
    longest = max(_LONGEST_USUAL_CYCLE, existing.cycle, min(LONGEST_CYCLE, shortest * 3 // 2))
    default_budget = budget(Problem(conversion.network, Settings()))
    return Settings(
        cycle=CycleSettings(min=shortest, max=longest),
        assignment=AssignmentSettings(
            dispersion=choices.drivers.dispersion,
            perceived_delay=choices.drivers.perceived_delay,
            reroute=choices.reroute,
            tolerance=0.05,
            feedback_tolerance=1.0,
        ),
        profiles=ProfileSettings(
            period_hours=round(min(24.0, max(0.01, window.hours)), 2),
            usable_storage=0.6,
            follow_overloads=True,
            tolerance=0.02,
        ),
        costs=CostSettings(delay=1.0, stops=round(100 * SECONDS_LOST_IN_A_STOP / 3600, 3), blocking=1.0),
        optimizer=OptimizerSettings(
            evaluations=_FEWEST_EVALUATIONS if default_budget < _FEWEST_EVALUATIONS else None
        ),
        sumo=SumoSettings(
            scenario=scenario,
            begin=window.begin,
            end=window.end,
            running_loss=round(conversion.running_loss, 1),
        ),
    )
