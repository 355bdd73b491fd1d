"""What a timing sheet says, in the same words on a terminal and in the report."""

from collections.abc import Callable, Sequence

from detranspfe.network.elements import Junction, Network
from detranspfe.network.orders.lagging_turns import trapped_turns
from detranspfe.network.orders.permitted_turns import PermittedTurn
from detranspfe.network.plan import Plan, in_cycle
from detranspfe.network.splits import Timing
from detranspfe.spelling import listed

Columns = dict[str, list[str]]

FORCE_OFFS = (
    "A split is a phase's green, yellow and all-red. A force-off is the end of its green, counted from the "
    "offset's reference; at the end of a coordinated phase, controllers call it the yield point."
)
ACTUATED = (
    "The model runs every phase to its force-off. An actuated controller may end a phase sooner and pass the "
    "time on, so its splits are maximums, and its delays will differ most where traffic is light."
)
TO_APPROVE = (
    "Leaving out a stage makes these turns give way where they had a green of their own. The model weighs "
    "delay, not crash risk, so check each against its speeds, sight lines and crash record. To keep one, "
    "mark its stage or junction `fixed: true`."
)
_INSTANTS = {
    "first_green": "the first start of green",
    "last_green": "the last start of green",
    "yellow": "the start of yellow",
    "end": "the end of the all-red",
    "dont_walk": "the start of flashing don't-walk",
}


def seconds(time: float) -> str:
    return f"{round(time, 3):g}"


def stages_named(junction: Junction, numbers: Sequence[int]) -> str:
    noun = "phase" if junction.phases else "stage"
    return f"{noun}{'s' * (len(numbers) > 1)} {listed(map(str, numbers), 24)}"


def reference_in_words(junction: Junction) -> str:
    reference = junction.reference
    if reference is None:
        return f"the start of green of {stages_named(junction, junction.numbers[:1])}"
    alone = len(reference.phases) == 1 and reference.instant.endswith("green")
    instant = "the start of green" if alone else _INSTANTS[reference.instant]
    return f"{instant} of {stages_named(junction, reference.phases)}"


def how_it_runs(as_listed: Junction, junction: Junction, plan: Plan) -> list[str]:
    """Short notes on what sets the junction apart."""
    notes = ["held"] * bool(junction.held)
    notes += ["master"] * bool(junction.reference and junction.reference.master)
    notes += ["twice in the cycle" if junction.id in plan.twice else "double cycle"] * junction.double_cycle
    return notes + restaging(as_listed, junction)


def restaging(as_listed: Junction, junction: Junction) -> list[str]:
    notes = []
    kept = tuple(number for number in as_listed.numbers if number in junction.numbers)
    if left_out := [number for number in as_listed.numbers if number not in kept]:
        notes.append(f"without {stages_named(junction, left_out)}")
    return notes + ["in a new order"] * (kept != junction.numbers)


def phase_columns(junction: Junction, timing: Timing) -> Columns:
    """Of a junction with rings, in seconds."""
    phases = (junction.phases * 2)[: len(timing.numbers)]
    times = {
        "split": timing.splits,
        "least split": [phase.least_split for phase in phases],
        "green": timing.greens,
        "yellow": [phase.yellow for phase in phases],
        "all-red": [phase.all_red for phase in phases],
        "walk": [phase.walk for phase in phases],
        "don't walk": [phase.dont_walk for phase in phases],
        "start": timing.starts,
        "force-off": timing.force_offs,
    }
    columns = {name: list(map(seconds, own)) for name, own in times.items()}
    for name in ("walk", "don't walk"):
        columns[name] = [text if text != "0" else "" for text in columns[name]]
    return {"phase": [str(phase.number) for phase in phases]} | {n: c for n, c in columns.items() if any(c)}


def phase_traffic(junction: Junction, timing: Timing, tag: Callable[[str], str] = str) -> list[str]:
    """What moves in each phase, with permitted turns in brackets."""
    texts = []
    for phase in (junction.phases * 2)[: len(timing.numbers)]:
        links = [*map(tag, phase.links), *(f"({tag(link)})" for link in phase.permitted)]
        texts.append(", ".join(links) or ("pedestrians" if phase.walk or phase.dont_walk else "none"))
    return texts


def green_ends(timing: Timing) -> list[float]:
    pairs = zip(timing.starts, timing.greens, strict=True)
    return [in_cycle(start + green, timing.cycle) for start, green in pairs]


def shortfalls(junction: Junction, plan: Plan) -> str:
    """Names the greens below their minimums, which only timings that run today can have. May be empty."""
    least = [phase.least_split for phase in junction.phases]
    least = least or [stage.min_green + stage.intergreen for stage in junction.stages]
    rows = zip(junction.numbers * 2, least * 2, plan.splits(junction), strict=False)
    short = list(dict.fromkeys(number for number, needed, split in rows if split < needed))
    return f"below its minimum in {stages_named(junction, short)}" if short else ""


def traps(junction: Junction, network: Network, plan: Plan) -> str:
    """May be empty."""
    turns = trapped_turns(junction, network, plan)
    return f"a yellow trap for {listed(turns)}" if turns else ""


def turn_columns(turns: Sequence[PermittedTurn], tag: Callable[[str], str] = str) -> Columns:
    """Flows are in veh/h. A turn with none of its own is a program's signal, and has no tag."""
    return {
        "turn": [tag(turn.turn) if turn.flow is not None else turn.turn for turn in turns],
        "was protected in": [
            ", ".join(map(str, turn.left_out)) + " (still is in another)" * turn.still_protected
            for turn in turns
        ],
        "turning flow": ["-" if turn.flow is None else f"{turn.flow:,.0f}" for turn in turns],
        "opposing flow": [f"{turn.opposing_flow:,.0f}" if turn.opposing else "-" for turn in turns],
        "gives way to": [", ".join(map(tag, turn.opposing)) for turn in turns],
    }
