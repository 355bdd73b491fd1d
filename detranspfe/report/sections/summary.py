"""The headline figures, against the existing plan, and the warnings."""

from collections.abc import Callable, Sequence

from detranspfe.model.evaluation import Evaluation
from detranspfe.network.plan import Plan
from detranspfe.report.page import Card, Headline, Section
from detranspfe.report.study import Study, index_unit
from detranspfe.report.warnings import plan_warnings

_ALL_CLEAR = (
    "No warnings: every link has spare capacity, no queue is known to outgrow its storage, and the "
    "equilibrium converged."
)


def summary_section(study: Study, more_warnings: Sequence[str]) -> Section:
    warnings = [*plan_warnings(study), *more_warnings]
    headline = Headline(_cards(study), warnings)
    return Section("Summary", "summary", [headline] if warnings else [headline, _ALL_CLEAR])


def _cards(study: Study) -> list[Card]:
    def card(title: str, unit: str, style: str, measure: Callable[[Evaluation], float]) -> Card:
        now = measure(study.evaluation)
        if study.existing is None:
            return Card(title, format(now, style), unit)
        before = measure(study.existing)
        return Card(title, format(now, style), unit, f"existing plan {before:{style}}{_change(now, before)}")

    cycles = f"existing plan {_cycles(study.existing.plan)} s" if study.existing else ""
    saturation = f"existing plan {100 * study.existing.max_saturation:.0f}%" if study.existing else ""
    walkers = card("Wait at crossings", "person-h/h", ",.1f", lambda scored: scored.pedestrian_delay)
    return [
        *_lost_time(*study.lost_times),
        card("Performance index", index_unit(study.problem), ",.2f", lambda scored: scored.pi),
        card("Delay", "veh-h/h", ",.1f", lambda scored: scored.delay),
        *([walkers] if study.evaluation.pedestrian_delay else []),
        card("Stops", "an hour", ",.0f", lambda scored: scored.stops),
        Card("Cycle", _cycles(study.plan), "s", cycles),
        card("Delay for each trip", "s", ",.1f", lambda scored: 3600 * scored.delay / (study.demand or 1)),
        Card("Highest degree of saturation", f"{100 * study.evaluation.max_saturation:.0f}", "%", saturation),
    ]


def _lost_time(now: float | None, before: float | None) -> list[Card]:
    against = f"existing plan {before:,.1f}{_change(now, before)}" if now and before else ""
    return [Card("Time lost in the vehicle model", f"{now:,.1f}", "s a vehicle", against)] if now else []


def _change(now: float, before: float) -> str:
    if not before or abs(now / before - 1) < 0.0005:
        return ""
    return f"; now {abs(now / before - 1):.1%} {'higher' if now > before else 'lower'}"


def _cycles(plan: Plan) -> str:
    cycles = [plan.cycle_of(name) for name in plan.stage_starts] or [plan.cycle]
    return f"{min(cycles)} to {max(cycles)}" if min(cycles) < max(cycles) else f"{cycles[0]}"
