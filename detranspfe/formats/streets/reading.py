"""Reads a corridor file, with the counts or demand that it names."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from detranspfe.errors import InputError
from detranspfe.formats.counts.reading import read_counts
from detranspfe.formats.network.reading import NetworkFile, refuse_other_traffic, with_demand
from detranspfe.formats.streets.keys import STREETS
from detranspfe.formats.streets.layout import Layout
from detranspfe.formats.streets.roads import Roads
from detranspfe.formats.streets.signals import node_kind, typed_plan, with_signals
from detranspfe.formats.tables.demand.trips import Zones
from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.limits import LARGEST_NETWORK_BYTES
from detranspfe.formats.text.source import Faults, Node, without_garbage_collection
from detranspfe.formats.text.yaml_tree import read_yaml
from detranspfe.network import streets as described
from detranspfe.network.counts.counted import Counts
from detranspfe.network.counts.traffic import with_counts
from detranspfe.network.elements import Network
from detranspfe.network.paths import NoPathError, find_path_sets
from detranspfe.network.settings import AssignmentSettings, PedestrianSettings
from detranspfe.network.streets import Streets
from detranspfe.streets.network import bare_network


@dataclass(frozen=True)
class StreetsFile(NetworkFile):
    """Under `links`, its root has the place of each link's approach."""

    streets: Streets
    plan: Node | None  # today's timings, if the junctions give them
    flows: Mapping[str, float]  # by link: as counted, or on the demand's quickest paths


@without_garbage_collection()
def read_streets(path: Path, walkers: PedestrianSettings) -> Streets:
    """The description alone. Raises InputError with all that is wrong."""
    return _description(path, walkers)[0]


@without_garbage_collection()
def load_streets(path: Path, walkers: PedestrianSettings) -> StreetsFile:
    """The description, and the network that follows from it."""
    streets, top = _description(path, walkers)
    root = top.node
    hashes = {"streets": root.source.sha256}
    network = bare_network(streets)
    exits = [zone for link in network.links.values() for zone in link.exits]
    zones = Zones(Ids("origin zone", network.origins), Ids("destination zone", exits))
    network, demand_nodes = with_demand(network, top, zones, hashes)
    volumes, plan = streets.volumes(), typed_plan(top)
    if volumes or "counts" in top:
        refuse_other_traffic(network, root)
    root.source.faults.raise_any()
    counts = fixed = None
    if "counts" in top:
        counts = read_counts(top["counts"], network, streets).and_steady(volumes)
        hashes |= counts.hashes
    if counts or volumes:
        network, fixed = with_counts(network, counts or Counts(()).and_steady(volumes))
        if counts:
            streets = streets.with_volumes({link: round(flow, 2) for link, flow in counts.flows.items()})
    flows = _flows(network, fixed.flows if fixed else {})
    if network.demand or counts or (fixed and fixed.uncounted):
        network = replace(network, links=bare_network(streets, flows).links)
    places = {link: root.at("junctions", road.node, road.heading) for link, road, _, _ in streets.movements()}
    root = replace(root, value={**root.entries, "links": replace(root, value=places)})
    return StreetsFile(network, root, demand_nodes, hashes, streets, plan, flows, counts=counts, fixed=fixed)


def _description(path: Path, walkers: PedestrianSettings) -> tuple[Streets, Entry]:
    """Each step needs the one before to be sound."""
    faults = Faults()
    with faults.gathering():
        root = read_yaml(path, "corridor", LARGEST_NETWORK_BYTES, faults)
        top = _top(root)
        kinds = {
            name: node_kind(name, entry) for name, entry in top.get("junctions", {}).items() if entry.sound
        }
        faults.raise_any()
        streets = _roads(top, kinds, path.stem)
        faults.raise_any()
        streets = with_signals(streets, top, walkers)
        if not streets.controllers and not faults.count:
            root.at("junctions").label.fault("no junction has `phases`, so there is nothing to time")
    faults.raise_any()
    return streets, top


def _top(root: Node) -> Any:
    if "links" in root.entries:
        raise InputError(root.finding("this is a network file, so name it in the config with `network:`"))
    junctions, ends = (
        root.entries[key].entries if key in root.entries else {} for key in ("junctions", "ends")
    )
    known = {
        "junction": Ids("junction", junctions),
        "junction or end": Ids("junction or end", [*junctions, *ends]),
    }
    top: Any = STREETS.read(root, "the corridor file", known)
    if top.get("junctions") == {} and not junctions:
        root.at("junctions").label.fault("the corridor file has no junctions")
    for name in ends.keys() & junctions.keys():
        ends[name].label.fault(f"{name} is both a junction and an end")
    return top


def _roads(top: Entry, kinds: Mapping[str, Any], default_name: str) -> Streets:
    settings = {key: top[key] for key in ("drive_on", "units", "base_saturation_flow") if key in top}
    streets = Streets(top.get("name", default_name), {}, {}, {}, **settings)
    metres = streets.length_unit[1]
    layout = Layout(top, metres)
    roads = Roads(top, layout, metres, streets.speed_unit[1]).roads
    names = {name: entry.get("name", "") for name, entry in layout.places.items()}
    nodes = {
        name: described.Node(name, layout.positions[name], kinds.get(name, "end"), names.get(name, ""))
        for name in (*layout.places, *layout.positions)
    }
    by_node = {name: number for number, name in enumerate(nodes)}
    roads = dict(sorted(roads.items(), key=lambda item: by_node[item[1].node]))
    spacing = (
        round(top["vehicle_spacing"] * metres, 2) if "vehicle_spacing" in top else streets.vehicle_spacing
    )
    return replace(streets, nodes=nodes, roads=roads, vehicle_spacing=spacing)


def _flows(network: Network, volumes: Mapping[str, float]) -> Mapping[str, float]:
    """The volumes, and the demand on its quickest paths."""
    flows = defaultdict(float, volumes)
    try:
        pairs = find_path_sets(replace(network, routes=()), AssignmentSettings(max_paths=2), 1.0)
    except NoPathError:
        return flows  # reported with the config
    for pair in pairs:
        quickest = [path for path in pair.paths if path.free_flow_time <= 1.1 * pair.paths[0].free_flow_time]
        for link in (link for path in quickest for link in path.links):
            flows[link] += pair.flow / len(quickest)
    return flows
