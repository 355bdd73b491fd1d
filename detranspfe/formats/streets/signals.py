"""The nodes and controllers of a corridor file, and the plan that it says they run today."""

from collections.abc import Mapping
from dataclasses import replace

from detranspfe.formats.network.junctions import build_junctions, controlled_links
from detranspfe.formats.streets.crossings import typed_crossings, walk_phase, with_crossing
from detranspfe.formats.streets.keys import CONTROLLERS, SIGNAL_KEYS
from detranspfe.formats.streets.phases import draft_phases
from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.source import Node
from detranspfe.network.elements import Junction, Link
from detranspfe.network.phases import OffsetReference, Phase
from detranspfe.network.settings import LONGEST_CYCLE, PedestrianSettings
from detranspfe.network.splits import starts_from_splits
from detranspfe.network.streets import Streets
from detranspfe.streets.geometry import ways_by_node

_PLAN_KEYS = {"greens": "greens", "splits": "splits", "offset": "offsets", "cycle": "cycles"}
_NODE_KEYS = ("phases", "phase_2", "permitted", "free", "controller")  # the rest are the controller's


def node_kind(name: str, entry: Entry) -> str:
    kind: str = entry.get("control", "priority" if "phases" not in entry else "signal")
    if not any(key in entry for key in ("control", "phases", "stop", "yield")):
        hints = (
            "`phases: [EW, NS]`; or with no signals `stop: [NB, SB]`, `yield: NB` or `control: roundabout`"
        )
        entry.node.label.fault(f"junction {name} needs {hints}")
        return kind
    for key in (key for key in (*SIGNAL_KEYS, "crossings") if key in entry):
        if kind != "signal" or ("phases" not in entry and key != "crossings"):
            entry.node.at(key).label.fault(
                f"`{key}` needs signals with `phases`, which junction {name} lacks"
            )
        elif "controller" in entry and key not in (*_NODE_KEYS, "crossings"):
            entry.node.at(key).label.fault(
                f"give `{key}` to {entry['controller']}, whose controller runs {name}"
            )
    for sign in ("stop", "yield"):
        for heading in (heading for heading in entry.get(sign, ()) if heading not in entry):
            entry.node.at(sign).fault(f"junction {name} has no approach {heading}")
    return kind


def with_signals(streets: Streets, top: Entry, walkers: PedestrianSettings) -> Streets:
    """The streets with their crossings and controllers. Faults go to the file's source."""
    entries: Mapping[str, Entry] = top["junctions"]
    ways, nodes = ways_by_node(streets), dict(streets.nodes)
    xs, ys = zip(*(nodes[name].position for name in entries), strict=True)
    phase_2 = "EB" if max(xs) - min(xs) >= max(ys) - min(ys) else "NB"
    phases: dict[str, dict[int, Phase]] = {}
    for name, entry in sorted(entries.items(), key=lambda item: "controller" in item[1]):
        before = top.node.source.faults.count
        drafts = draft_phases(name, entry, ways[name], phase_2, streets.drive_on) if "phases" in entry else []
        crossings = list(typed_crossings(streets, name, entry, any(draft.named.walkers for draft in drafts)))
        nodes[name] = replace(nodes[name], crossings=tuple(crossing for crossing, _, _ in crossings))
        if not drafts or top.node.source.faults.count > before:
            continue
        defaults = {**top.get("signals", {}), **entries[entry.get("controller", name)]}
        defaults.pop("fixed", None)  # that is the junction's
        own = {draft.number: draft.phase(defaults) for draft in drafts}
        for crossing, keys, node in crossings:
            if number := walk_phase(streets, crossing, drafts, keys.get("phase"), node):
                stated = next(draft.entry for draft in drafts if draft.number == number)
                own[number] = with_crossing(own[number], crossing, {**defaults, **stated}, walkers)
        if "controller" in entry:
            _join(name, entry, own, phases.get(entry["controller"]))
        else:
            phases[name] = own
    controllers = {name: _controller(name, entries[name], own) for name, own in phases.items()}
    streets = replace(streets, nodes=nodes)
    controllers = {name: replace(own, position=nodes[name].position) for name, own in controllers.items()}
    return replace(streets, controllers=controllers | _stated_controllers(streets, top, controllers))


def _join(name: str, entry: Entry, own: Mapping[int, Phase], shared: dict[int, Phase] | None) -> None:
    master = entry["controller"]
    for number, phase in own.items():
        other = (shared or {}).get(number)
        in_order = [n for n in shared or () if n in own] == list(own)
        if not (shared and other and in_order and (other.group, other.ring) == (phase.group, phase.ring)):
            rule = f"needs phases that {master} has too, with the same numbers and in the same order"
            entry.node.at("controller").fault(f"to share a controller, junction {name} {rule}")
            return
        shared[number] = replace(
            other,
            links=other.links + phase.links,
            permitted=other.permitted + phase.permitted,
            walk=max(other.walk, phase.walk),
            dont_walk=max(other.dont_walk, phase.dont_walk),
        )


def _controller(name: str, entry: Entry, phases: Mapping[int, Phase]) -> Junction:
    has_rings = len({phase.ring for phase in phases.values()}) > 1
    main = tuple(number for number in (2, 6) if number in phases and has_rings)
    instant = entry.get("offset_at", OffsetReference.instant)
    reference = (
        OffsetReference(main or (next(iter(phases)),), instant) if main or "offset_at" in entry else None
    )
    junction = Junction(
        name,
        phases=tuple(phases.values()),
        reference=reference,
        name=entry.get("name"),
        fixed=entry.get("fixed", False),
        control="actuated" if entry.get("actuated") else "fixed",
    )
    node = entry.node.at("phases")
    for phase in junction.phases:
        green, what = phase.least_split - phase.clearance, f"phase {phase.number} of junction {name}"
        if phase.max_green is not None and phase.max_green < green:
            node.fault(
                f"{what} has a max_green of {phase.max_green:g} s, below the {green:g} s that it needs"
            )
        if green + phase.end_lag <= phase.start_lag:
            node.fault(f"{what} loses all of its minimum green; lower lost_time, or raise min_green")
    needed, _ = starts_from_splits(
        junction, [stage.min_green + stage.intergreen for stage in junction.stages], 0
    )
    if needed > LONGEST_CYCLE:
        node.fault(f"junction {name} needs a cycle of {needed} s, above the limit of {LONGEST_CYCLE} s")
    return junction


def _stated_controllers(streets: Streets, top: Entry, derived: Mapping[str, Junction]) -> dict[str, Junction]:
    crossings = [crossing for node in streets.nodes.values() for crossing in node.crossings]
    links = {
        name: Link(name, 0.0, start_lag=m.start_lag, end_lag=m.end_lag)
        for name, _, _, m in streets.movements()
    }
    links |= {crossing.link: Link(crossing.link, 0.0) for crossing in crossings}
    taken = {link: name for name, own in derived.items() for stage in own.stages for link in stage.links}
    entries, node = {}, top.node.at("controllers")
    if "controllers" in top:
        entries = CONTROLLERS.read(node, "controllers", {"link": Ids("movement", links)}) or {}
    stated = controlled_links(entries)
    for name, entry in entries.items():
        if entry.given("stages"):
            entry.node.at("stages").label.fault(f"controller {name} needs `phases`, with their yellows")
        elif other := (name in derived and name) or next(
            (taken[k] for k in taken if stated.get(k) == name), ""
        ):
            node.at(name).label.fault(
                f"junction {other} has `phases`, so controller {name} cannot run it too"
            )
    for crossing in crossings:
        entry = top["junctions"][crossing.node]
        if "phases" not in entry and crossing.link not in stated:
            entry.node.at("crossings").fault(f"no controller lists the crossing {crossing.link} in a phase")
    return build_junctions(entries, {}, {}, links)


def _by_phase(entry: Entry, key: str) -> Node:
    """A list of times goes with the phases as they were typed, which in rings is not their running order."""
    node, phases = entry.node.at(key), entry.get("phases", ())
    labels = list(phases) if isinstance(phases, dict) else [phase["movements"][0] for phase in phases]
    if (
        not isinstance(node.value, list)
        or len(node.value) != len(labels)
        or not all(map(str.isdigit, labels))
    ):
        return node
    keyed = {n: replace(time, key=replace(time, value=n)) for n, time in zip(labels, node.value, strict=True)}
    return replace(node, value=keyed)


def typed_plan(top: Entry) -> Node | None:
    """The timings under the junctions, set out as a plan file has them."""
    root, tree = top.node, {}
    for key, section in _PLAN_KEYS.items():
        given = {
            name: replace(_by_phase(entry, key), key=entry.node.key)
            for name, entry in top["junctions"].items()
            if key in entry
        }
        if given:
            first = next(iter(given.values()))
            tree[section] = Node(given, root.source, first.label.line, first.label.column)
    if not tree and "cycle" not in top:
        return None
    if "cycle" not in top:
        next(iter(tree.values())).fault("today's timings need their `cycle` at the top of the file")
    elif "greens" not in tree and "splits" not in tree:
        root.at("cycle").fault("today's cycle needs `greens` or `splits` for each junction that has phases")
    for name, entry in top["junctions"].items() if {"greens", "splits"} & set(tree) else ():
        if "phases" in entry and not any(key in entry for key in ("greens", "splits", "controller")):
            entry.node.label.fault(f"junction {name} needs today's `greens` or `splits`, as the others have")
    return Node({**tree, "cycle": root.at("cycle"), "existing": Node("true", root.source)}, root.source)
