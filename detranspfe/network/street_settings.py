"""The settings under which the model describes a real street, and its index is the time lost there."""

from collections.abc import Sequence

from detranspfe.network.settings import AssignmentSettings, CostSettings, Period, ProfileSettings, Settings

SECONDS_LOST_IN_A_STOP = 4.0  # in braking and getting back up to speed, beyond the delay at the line


def street_settings(period_hours: float = 1.0, periods: Sequence[Period] = ()) -> Settings:
    """What every import starts from. The defaults of a config are the paper's, and must stay so."""
    return Settings(
        periods=tuple(periods),
        assignment=AssignmentSettings(tolerance=0.05, feedback_tolerance=1.0),
        profiles=ProfileSettings(
            period_hours=round(min(24.0, max(0.01, period_hours)), 2),
            random_delay="hcm",
            follow_overloads=True,
            spillback=True,
            tolerance=0.02,
        ),
        costs=CostSettings(delay=1.0, stops=round(100 * SECONDS_LOST_IN_A_STOP / 3600, 3), blocking=1.0),
    )
