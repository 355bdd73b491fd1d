"""Reads a network file, with the demand tables that it names."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from detranspfe.errors import InputError
from detranspfe.formats.counts.reading import read_counts
from detranspfe.formats.network.junctions import build_junctions, controlled_links
from detranspfe.formats.network.keys import NETWORK
from detranspfe.formats.network.links import build_links, build_routes, with_vehicle_class
from detranspfe.formats.tables.demand.reading import read_demand_table
from detranspfe.formats.tables.demand.trips import Trips, Zones
from detranspfe.formats.text.files import path_named_by
from detranspfe.formats.text.grammar import Entry
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.limits import LARGEST_NETWORK_BYTES
from detranspfe.formats.text.source import Faults, Node, without_garbage_collection
from detranspfe.formats.text.yaml_tree import read_yaml
from detranspfe.network.counts.counted import Counts, is_given
from detranspfe.network.counts.fixed_flows import FixedFlows
from detranspfe.network.counts.traffic import with_counts
from detranspfe.network.elements import DEFAULT_CLASS, Demand, Network
from detranspfe.network.streets import HEADINGS

# Demand as it was typed: its role among the input files, its vehicle class, its value and its place.
_Part = tuple[str, str, Any, Node]


@dataclass(frozen=True)
class NetworkFile:
    """A network, and where its parts were typed."""

    network: Network
    root: Node
    demand_nodes: Mapping[tuple[str, str, str], Node]  # by origin, destination and class
    input_hashes: Mapping[str, str]
    counts: Counts | None = field(default=None, kw_only=True)  # if it names count files
    fixed: FixedFlows | None = field(default=None, kw_only=True)  # if counts or volumes are its traffic


def read_network(path: Path | str) -> Network:
    return load_network(Path(path)).network


@without_garbage_collection()
def load_network(path: Path, needs_traffic: bool = True) -> NetworkFile:
    """Raises InputError with every fault of the network and its demand."""
    faults = Faults()
    with faults.gathering():
        root = read_yaml(path, "network", LARGEST_NETWORK_BYTES, faults)
        result = _network_file(root, path.stem, needs_traffic)
    faults.raise_any()
    return result


def _network_file(root: Node, default_name: str, needs_traffic: bool) -> NetworkFile:
    if "links" not in root.entries and any(
        HEADINGS.keys() & j.entries for j in root.at("junctions").entries.values()
    ):
        raise InputError(root.finding("this is a corridor file, so name it in the config with `streets:`"))
    link_ids = root.entries["links"].entries if "links" in root.entries else {}
    top: Any = NETWORK.read(root, "the network", {"link": Ids("link", link_ids)} if link_ids else {})
    for key in ("junctions", "links"):
        if top.get(key) == {} and not root.at(key).entries:
            root.at(key).label.fault(f"the network has no {key}")
    traffic = [key for key in ("demand", "demand_by_class", "routes", "counts") if top.given(key)]
    if needs_traffic and top.sound and all(root.at(key).blank for key in traffic):
        root.at(*traffic[:1]).label.fault("the network has neither demand nor routes, and no counts")

    junction_entries, link_entries = top.get("junctions", {}), top.get("links", {})
    links = build_links(link_entries, controlled_links(junction_entries))
    hashes = {"network": root.source.sha256}
    network = Network(
        top.get("name", default_name),
        build_junctions(junction_entries, top.get("signals", {}), link_entries, links),
        links,
        top.get("origins", {}),
        routes=build_routes(top.get("routes", ()), links),
        zone_positions={
            name: zone["position"] for name, zone in top.get("zones", {}).items() if "position" in zone
        },
    )
    # With no links, every destination would be one more error.
    network, nodes = with_demand(network, top, _zones(top), hashes) if link_entries else (network, {})
    if "counts" not in top or root.source.faults.count:
        return NetworkFile(network, root, nodes, hashes)
    refuse_other_traffic(network, root)
    counts = read_counts(top["counts"], network)
    network, fixed = with_counts(network, counts)
    return NetworkFile(network, root, nodes, {**hashes, **counts.hashes}, counts=counts, fixed=fixed)


def refuse_other_traffic(network: Network, root: Node) -> None:
    """For a file with counts."""
    if network.demand or not all(map(is_given, network.routes)):
        key = next(key for key in ("demand", "demand_by_class", "routes") if key in root.entries)
        hint = "to fit it to the counts, take them out of this file and give them to `detranspfe estimate`"
        root.at(key).label.fault(f"the demand would be added to the counted traffic; {hint}")


def with_demand(
    network: Network, top: Entry, zones: Zones, hashes: dict[str, str]
) -> tuple[Network, dict[tuple[str, str, str], Node]]:
    """The network with the demands that `top` gives, and where each pair was typed."""
    demand = _demand(_usual_parts(top), zones, hashes)
    named = {
        name: _demand(
            [(f"traffic.{name}", DEFAULT_CLASS, given, top.node.at("traffic", name))], zones, hashes
        )
        for name, given in top.get("traffic", {}).items()
    }
    traffic = {name: tuple(row for row, _ in rows) for name, rows in named.items()}
    rows = itertools.chain(*named.values(), demand)
    nodes = {(row.origin, row.destination, row.vehicle_class): node for row, node in rows}
    return replace(network, demand=tuple(row for row, _ in demand), traffic=traffic), nodes


def _zones(top: Entry) -> Zones:
    routes = top.get("routes", ())
    origins = [*top.node.at("origins").entries] if top.given("origins") else []
    exits = [zone for link in top.get("links", {}).values() for zone in link.get("exits", ())]
    return Zones(
        Ids("origin zone", origins + [route["origin"] for route in routes if "origin" in route]),
        Ids("destination zone", exits + [route["destination"] for route in routes if "destination" in route]),
    )


def _usual_parts(top: Entry) -> list[_Part]:
    parts = [("demand", DEFAULT_CLASS, top.get("demand", {}), top.node.at("demand"))]
    for name, given in top.get("demand_by_class", {}).items():
        node = top.node.at("demand_by_class", name)
        parts.append((f"demand_by_class.{name}", name, given, node))
        if name == DEFAULT_CLASS and top.get("demand"):
            node.label.fault(f"the demand of class {name} is given under `demand` too")
    return parts


def _demand(parts: list[_Part], zones: Zones, hashes: dict[str, str]) -> list[tuple[Demand, Node]]:
    return [found for trips in _all_trips(parts, zones, hashes) if (found := zones.demand(trips))]


def _all_trips(parts: list[_Part], zones: Zones, hashes: dict[str, str]) -> Iterator[Trips]:
    """Adds the hash of each table read to `hashes`."""
    for role, vehicle_class, given, node in parts:
        if isinstance(given, str):
            with node.source.faults.gathering(named_at=node):
                table, hashes[role] = read_demand_table(path_named_by(node), zones, node.source.faults)
                yield from (replace(row, vehicle_class=row.vehicle_class or vehicle_class) for row in table)
        elif isinstance(given, tuple):
            for row in given:
                if row.sound:
                    demand = Demand(**with_vehicle_class(row))
                    ends = row.node.at("origin"), row.node.at("destination")
                    yield Trips(*ends, demand.flow, row.node, demand.vehicle_class)
        else:
            for origin, flows in given.items():
                for destination, flow in flows.items():
                    cell = node.at(origin, destination)
                    yield Trips(node.at(origin).label, cell.label, flow, cell.label, vehicle_class)
