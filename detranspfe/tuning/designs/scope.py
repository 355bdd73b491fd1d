"""What tuning may do at each junction, and the limits that every setting keeps."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from detranspfe.model.packing.windows import displayed_windows, window_times
from detranspfe.network.actuation.controllers import GreenLimits, Mode, coordinated_stage, green_limits
from detranspfe.network.actuation.skipping import Bypasses, safe_bypasses
from detranspfe.network.crossings import timed_for_crossings
from detranspfe.network.elements import Junction
from detranspfe.network.orders.lagging_turns import trap_limits
from detranspfe.network.plan import Plan, in_cycle, junction_as_run, timing_faults
from detranspfe.network.problem import Problem
from detranspfe.network.splits import starts_from_splits
from detranspfe.tuning.designs.settings import Design, Setting, design_of

_LEAST_STRETCH = 0.3


class Scope:
    def __init__(self, problem: Problem, existing: Plan, actuated: bool) -> None:
        self.problem, self.network, self.actuated = problem, problem.network, actuated
        self.free = tuple(problem.retimed)
        self.today = design_of(existing, self.network)
        self.existing = {name: own.in_mode("existing") for name, own in self.today.items()}
        self._cycles = problem.space.min_cycle, problem.space.max_cycle
        self._as_run: dict[tuple[str, tuple[int, ...], bool], Junction] = {}
        self._bypasses: dict[tuple[str, tuple[int, ...]], Bypasses] = {}

    def adopted(self, plan: Plan) -> Design:
        """The plan in fixed time at the free junctions, while the others run on as they are.

        Its cycles are admitted from now on, since with stages left out they may be below the usual range.
        """
        own = design_of(plan, self.network)
        cycles = [*self._cycles, *(round(own[name].cycle) for name in self.free)]
        self._cycles = min(cycles), max(cycles)
        return {**self.existing, **{name: own[name] for name in self.free}}

    def as_today(self) -> Design:
        """What the existing programs do, with the fixed-time ones open to change."""
        fixed = (name for name in self.free if self.network.junctions[name].control != "actuated")
        return {**self.existing, **{name: self.today[name] for name in fixed}}

    def as_run(self, design: Design) -> Design:
        return self.as_today() if design == self.existing else design

    def junction(self, name: str, setting: Setting) -> Junction:
        """With its stages as the setting runs them."""
        key = name, setting.order, setting.twice
        if key not in self._as_run:
            junction = junction_as_run(self.network, setting.alone(name), name)
            self._as_run[key] = timed_for_crossings(
                junction, self.network.links, self.problem.settings.pedestrians
            )
        return self._as_run[key]

    def modes(self, name: str) -> tuple[Mode, ...]:
        junction = self.network.junctions[name]
        if not self.actuated:
            return ("fixed",)
        kept: tuple[Mode, ...] = ("existing",) if junction.control == "actuated" else ()
        if junction.phases:  # these run as SUMO's NEMA controller, which knows nothing of delays
            # Coordinated, it hands spare time on in ways that no maximum bounds.
            longest = self.problem.settings.longest_red
            return (
                ("fixed", "gap", *kept)
                if longest.crossings or longest.vehicles
                else ("fixed", "coordinated", "gap", *kept)
            )
        return ("fixed", "coordinated", "gap", "delay_based", *kept)

    def may_leave_its_cycle(self, name: str) -> bool:
        vary = self.problem.settings.vary
        bound = name in vary.half_cycle or any(name in group for group in vary.groups)
        return len(self.free) == 1 or (vary.cycles and not bound)

    def limits(self, name: str, setting: Setting) -> list[GreenLimits]:
        junction, longest = self.junction(name, setting), self.problem.space.max_cycle
        skips = bool(self.bypasses(name, setting))
        return green_limits(junction, setting.alone(name), setting.controller, longest, skips)

    def bypasses(self, name: str, setting: Setting) -> Bypasses:
        """A stage that is passed by stays red for longer, and leaves more to a coordinated one."""
        settings, junction = self.problem.settings, self.junction(name, setting)
        may_skip = settings.vary.skip and not (
            settings.longest_red.crossings or settings.longest_red.vehicles
        )
        is_watched = setting.mode in ("gap", "coordinated") and junction.program and not junction.phases
        if not (may_skip and is_watched and setting.controller.skips):
            return {}
        if (key := (name, setting.order)) not in self._bypasses:
            self._bypasses[key] = safe_bypasses(
                self.network.junctions[name],
                setting.order,
                self._least_called_first(junction),
                self.network.links,
                settings.pedestrians,
            )
        if setting.mode == "gap":
            return self._bypasses[key]
        main = coordinated_stage(setting.alone(name).greens(junction)) % len(setting.order)
        if junction.stages[main].max_green:
            return {}
        return {number: own for number, own in self._bypasses[key].items() if number != setting.order[main]}

    def with_other_skipping(self, name: str, setting: Setting) -> Setting | None:
        """One that skips if this does not, or the reverse. None if it has nothing to skip."""
        other = replace(setting, controller=replace(setting.controller, skips=not setting.controller.skips))
        return (
            self.admitted(name, other) if self.bypasses(name, setting) or self.bypasses(name, other) else None
        )

    def _least_called_first(self, junction: Junction) -> list[int]:
        calls = {}
        for place, stage in enumerate(junction.stages):
            following = junction.stages[(place + 1) % len(junction.stages)]
            links = {*stage.links} - {*following.links} | {*stage.protected} - {*following.protected}
            calls[junction.numbers[place]] = sum(self._rough_flows[link] for link in sorted(links))
        return sorted(calls, key=calls.__getitem__)

    @cached_property
    def _rough_flows(self) -> dict[str, float]:
        flows: dict[str, float] = defaultdict(float)
        for pair in self.problem.path_sets:
            for link in (link for path in pair.paths for link in path.links):
                flows[link] += pair.flow / len(pair.paths)
        return flows

    def admitted(self, name: str, setting: Setting | None) -> Setting | None:
        """The setting, with shorter maximum greens if a limit needs that, or None if it breaks one still."""
        if setting is None or setting.mode not in self.modes(name):
            return None
        if setting.mode == "existing":
            return self.existing[name]
        junction = self.junction(name, setting)
        if not self._cycles[0] <= setting.cycle <= self._cycles[1]:
            return None
        if any(timing_faults(junction, setting.cycle, setting.starts)):
            return None
        traps = trap_limits(junction, self.problem.network, self.problem.existing_plan)
        times = [in_cycle(start - setting.starts[0], setting.cycle) for start in setting.starts]
        if any(times[second] - times[first] > most for first, second, most in traps):
            return None
        if setting.mode == "fixed":
            return setting if self._keeps_longest_reds(junction, setting) else None
        if traps or len(junction.stages) < 2:
            return None  # detectors would not keep to the splits that avoid a trap
        while setting.controller.stretch >= _LEAST_STRETCH:
            if self._keeps_limits_at_maximum(junction, setting):
                return setting
            shorter = replace(setting.controller, stretch=round(0.85 * setting.controller.stretch, 2))
            setting = replace(setting, controller=shorter)
        return None

    def in_mode(self, design: Design, mode: Mode) -> Design:
        """Wherever that is admitted."""
        changed = {name: self.admitted(name, design[name].in_mode(mode)) for name in self.free}
        return {name: changed.get(name) or own for name, own in design.items()}

    def _keeps_limits_at_maximum(self, junction: Junction, setting: Setting) -> bool:
        greens = [limits.most for limits in self.limits(junction.id, setting)]
        if any(
            s.max_green and green > s.max_green for s, green in zip(junction.sequence, greens, strict=True)
        ):
            return False
        splits = [green + time for green, time in zip(greens, junction.intergreen_times, strict=True)]
        cycle, starts = starts_from_splits(junction, splits, 0)
        return self._keeps_longest_reds(junction, replace(setting, cycle=cycle, starts=starts))

    def _keeps_longest_reds(self, junction: Junction, setting: Setting) -> bool:
        longest = self.problem.settings.longest_red
        if not (longest.crossings or longest.vehicles):
            return True
        for link in (self.network.links[name] for stage in junction.stages for name in stage.links):
            greens = sorted(
                window_times(junction, setting.alone(junction.id), displayed_windows(junction, link))
            )
            later = [opens for opens, _ in greens[1:]] + [opens + setting.cycle for opens, _ in greens[:1]]
            reds = [then - opens - length for (opens, length), then in zip(greens, later, strict=True)]
            limit = longest.crossings if link.is_crossing else longest.vehicles
            if limit and max(reds, default=0) > limit:
                return False
        return True
