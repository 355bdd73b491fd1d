"""A network as the text of a network file. What has its default value is left out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Any

from detranspfe.formats.network.keys import TIMING
from detranspfe.formats.network.versions import network_format
from detranspfe.formats.text.yaml_text import Quoted, yaml_text
from detranspfe.network.elements import DEFAULT_CLASS, Demand, Junction, Link, Network, Stage
from detranspfe.network.phases import NEMA_PLACES, Phase


def network_text(network: Network) -> str:
    stages = [
        stage for junction in network.junctions.values() if not junction.phases for stage in junction.stages
    ]
    signals = _usual_timing(stages or [Stage(())])
    optional = {
        "origins": network.origins,
        "traffic": {name: [changed_fields(row) for row in rows] for name, rows in network.traffic.items()},
        "zones": {name: {"position": point} for name, point in network.zone_positions.items()},
    }
    document = {
        "name": network.name,
        "signals": signals,
        "junctions": {
            name: junction_entry(junction, signals) for name, junction in network.junctions.items()
        },
        "links": {name: _link(link) for name, link in network.links.items()},
        **{key: value for key, value in optional.items() if value},
        **_demand(network.demand),
        **({"routes": [changed_fields(route) for route in network.routes]} if network.routes else {}),
    }
    return yaml_text({"format": network_format(document), **document})


def _usual_timing(stages: Sequence[Stage]) -> dict[str, Any]:
    # A stage cannot take back a default max_green, so there is none.
    keys = [key for key in TIMING if key != "max_green"]
    return {key: Counter(getattr(stage, key) for stage in stages).most_common(1)[0][0] for key in keys}


@cache
def _defaults(kind: type) -> dict[str, Any]:
    return {
        field.name: field.default if field.default_factory is MISSING else field.default_factory()
        for field in fields(kind)
        if field.name != "id"
    }


def changed_fields(element: Any, defaults: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The fields of an element that differ from their defaults, under the keys of the file."""
    kind: type = type(element)
    return {
        "class" if name == "vehicle_class" else name: changed_fields(value) if is_dataclass(value) else value
        for name, default in {**_defaults(kind), **(defaults or {})}.items()
        if (value := getattr(element, name)) != default
    }


def junction_entry(junction: Junction, signals: Mapping[str, Any]) -> dict[str, Any]:
    """Without the timings that equal those in `signals`."""
    entry = {**changed_fields(junction), "stages": [_stage(stage, signals) for stage in junction.stages]}
    entry.pop("order", None)
    if junction.phases:
        del entry["stages"]
        entry["phases"] = {str(phase.number): _phase(phase, signals) for phase in junction.phases}
    if junction.program:
        entry["program"] = [changed_fields(phase) for phase in junction.program]
    if junction.schedule:
        entry["schedule"] = [changed_fields(switch) for switch in junction.schedule]
    return entry


def _phase(phase: Phase, signals: Mapping[str, Any]) -> dict[str, Any]:
    place = NEMA_PLACES.get(phase.number, (None,) * 3)
    defaults = {key: value for key, value in signals.items() if key != "intergreen"}
    defaults |= dict(zip(("group", "ring", "position"), place, strict=True))
    return changed_fields(phase, {**defaults, "number": phase.number, "yellow": None, "all_red": None})


def _stage(stage: Stage, signals: Mapping[str, Any]) -> Any:
    entry = changed_fields(stage, signals)
    if stage.clearance:
        entry["clearance"] = [changed_fields(part) for part in stage.clearance]
    if not stage.links:
        entry["pedestrian"] = True
    return stage.links if len(entry) == 1 else entry


def _link(link: Link) -> dict[str, Any]:
    entry = changed_fields(link)
    if link.lanes and all(share == 1 / len(link.lanes) for share in link.lanes.values()):
        entry["lanes"] = [Quoted(lane) if len(link.lanes) == 1 else lane for lane in link.lanes]
    if link.gives_way:
        entry["gives_way"] = {"to": link.gives_way.to, **entry["gives_way"]}
    return entry


def _demand(demand: Sequence[Demand]) -> dict[str, Any]:
    """Matrices if they keep every row and the order of the rows, else the rows themselves."""
    matrices: dict[str, dict[str, dict[str, float]]] = {DEFAULT_CLASS: {}}
    for row in demand:
        matrices.setdefault(row.vehicle_class, {}).setdefault(row.origin, {})[row.destination] = row.flow
    regrouped = [
        Demand(origin, destination, flow, vehicle_class)
        for vehicle_class, matrix in matrices.items()
        for origin, flows in matrix.items()
        for destination, flow in flows.items()
    ]
    if regrouped != list(demand):
        return {"demand": [changed_fields(row) for row in demand]}
    return {"demand": matrices.pop(DEFAULT_CLASS), **({"demand_by_class": matrices} if matrices else {})}
