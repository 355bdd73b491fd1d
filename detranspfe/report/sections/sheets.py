"""The tables of timings that a technician keys in, and of the turns that an engineer must approve."""

from detranspfe.analysis import timing_sheet as sheet
from detranspfe.network.elements import Junction, Stage
from detranspfe.network.plan import junction_as_run
from detranspfe.network.splits import Timing, timing_of
from detranspfe.report.page import Jump, Section, Table
from detranspfe.report.study import Study


def timing_table(study: Study, junction: Junction) -> Table:
    timing, before = timing_of(junction, study.plan), _existing_timing(study, junction.id)
    columns = (_phase_columns if junction.phases else _stage_columns)(study, junction, timing, before)
    names = [stage.name or "" for stage in junction.sequence][: len(timing.numbers)]
    columns |= {"name": names} if any(names) else {}
    texts = 1 + any(names)
    return Table(
        f"sheet-{study.junctions.key(junction.id)}",
        list(columns),
        f"k{'n' * (len(columns) - 1 - texts)}{'t' * texts}",
        list(zip(*columns.values(), strict=True)),
        _note(study, junction, timing, before),
        is_sortable=False,
    )


def _existing_timing(study: Study, name: str) -> Timing | None:
    plan = study.problem.existing_plan
    return timing_of(junction_as_run(study.problem.network, plan, name), plan) if plan else None


def _as_before(timing: Timing, before: Timing, times: tuple[float, ...]) -> list[str]:
    """The existing plan's times, by this plan's stages."""
    if before.numbers == timing.numbers:
        return list(map(sheet.seconds, times))
    pairs = list(zip(before.numbers, map(sheet.seconds, times), strict=True))
    return [", ".join(time for own, time in pairs if own == number) or "-" for number in timing.numbers]


def _phase_columns(study: Study, junction: Junction, timing: Timing, before: Timing | None) -> sheet.Columns:
    times = sheet.phase_columns(junction, timing)
    columns = {"phase": times.pop("phase"), "split (s)": times.pop("split")}
    if before:
        columns["existing split (s)"] = _as_before(timing, before, before.splits)
    columns |= {f"{name} (s)": cells for name, cells in times.items()}
    return columns | {"links with green": sheet.phase_traffic(junction, timing, study.links.tag)}


def _stage_columns(study: Study, junction: Junction, timing: Timing, before: Timing | None) -> sheet.Columns:
    stages = junction.sequence[: len(timing.numbers)]
    columns = {
        "stage": list(map(str, timing.numbers)),
        "green starts (s)": list(map(sheet.seconds, timing.starts)),
        "green ends (s)": list(map(sheet.seconds, sheet.green_ends(timing))),
        "green (s)": list(map(sheet.seconds, timing.greens)),
    }
    if before:
        columns["existing green (s)"] = _as_before(timing, before, before.greens)
    return columns | {
        "green allowed (s)": [_limits(stage) for stage in stages],
        "intergreen after (s)": [_intergreen(stage) for stage in stages],
        "links with green": [", ".join(map(study.links.tag, stage.links)) for stage in stages],
    }


def _note(study: Study, junction: Junction, timing: Timing, before: Timing | None) -> str:
    def cycle_and_offset(own: Timing) -> str:
        return f"{sheet.seconds(own.cycle)} s, offset {sheet.seconds(own.offset)} s"

    name, as_listed = junction.id, study.problem.network.junctions[junction.id]
    is_plain = not (junction.reference or junction.phases) and junction.numbers[0] == 1
    note = (
        f"Cycle {cycle_and_offset(timing)}{'' if is_plain else f' to {sheet.reference_in_words(junction)}'}."
    )
    if before:
        note += f" Existing plan: cycle {cycle_and_offset(before)}."
    if junction.held:
        note += " Held: no search may change these timings."
    if junction.double_cycle:
        note += f" The stages run twice in each cycle of {sheet.seconds(study.plan.cycle_of(name))} s."
    if changes := sheet.restaging(as_listed, junction):
        note += f" It runs {' and '.join(changes)}."
    if short := sheet.shortfalls(junction, study.plan):
        note += f" It is {short}."
    if traps := sheet.traps(junction, study.network, study.plan):
        note += f" It has {traps}."
    if study.links.are_keyed and (links := study.links_at[name]):
        note += f" Links: {', '.join(study.links.label(link, 60) for link in links)}."
    return note


def _limits(stage: Stage) -> str:
    return f"≥ {stage.min_green}" if stage.max_green is None else f"{stage.min_green} to {stage.max_green}"


def _intergreen(stage: Stage) -> str:
    parts = [f"{part.duration}" for part in stage.clearance]
    return f"{' + '.join(parts)} = {stage.intergreen}" if len(parts) > 1 else f"{stage.intergreen}"


def permitted_turns_section(study: Study) -> Section:
    turns, names = study.permitted_turns, study.junctions
    columns = sheet.turn_columns(turns, lambda link: study.links.label(link, 40))
    header = ["junction", *(f"{name} (veh/h)" if name.endswith("flow") else name for name in columns)]
    rows = [
        [Jump(names.tag(turn.junction), names.key(turn.junction)), *cells]
        for turn, *cells in zip(turns, *columns.values(), strict=True)
    ]
    table = Table("permitted-turns", header, "kttnnt", rows)
    return Section("Turns to approve", "turns-to-approve", [sheet.TO_APPROVE, table] if turns else [])
