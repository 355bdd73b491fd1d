"""What was derived from a corridor file, in the file's own units."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import click

from detranspfe.cli.output.tables import print_table
from detranspfe.formats.streets.lanes import lanes_text
from detranspfe.network.elements import Junction, Link, Network
from detranspfe.network.streets import Road, Streets
from detranspfe.spelling import listed, printable, rounded
from detranspfe.streets.lanes import lanes_of

MOST_JUNCTIONS_SHOWN = 12


def print_derivation(
    streets: Streets, network: Network, flows: Mapping[str, float], everything: bool
) -> None:
    """For each junction: its movements, then its phases and crossings."""
    junctions = [node for node in streets.nodes.values() if node.kind != "end"]
    arriving, controller_of = defaultdict(list), network.junction_of_link()
    for road in streets.roads.values():
        arriving[road.node].append(road)
    unit, metres = streets.length_unit
    header = [
        "approach",
        "from",
        unit,
        "s",
        "lanes",
        "turn",
        "to",
        "veh/h",
        "sat. flow",
        "storage",
        "gives way to",
    ]
    for node in junctions if everything else junctions[:MOST_JUNCTIONS_SHOWN]:
        rows = [row for road in arriving[node.id] for row in _movements(streets, road, network, flows)]
        x, y = (round(value / metres) for value in node.position)
        click.echo()
        print_table(header, rows, f"{node.id}{f' ({node.name})' * bool(node.name)}: {node.kind} at {x}, {y}")
        links = (road.link(turn) for road in arriving[node.id] for turn in road.movements)
        for name in dict.fromkeys(controller_of[link] for link in links if link in controller_of):
            shared = "" if name == node.id else f" of controller {name}"
            columns = [f"phase{shared}", "ring", "min green", "yellow", "all-red", "walk", "green", "in gaps"]
            print_table(columns, _phases(network.junctions[name], node.id))
        if node.crossings:
            lengths = (f"{own.side} {own.length / metres:.1f} {unit}" for own in node.crossings)
            click.echo(printable(f"Crossings: {listed(lengths)}"))
    if not everything and len(junctions) > MOST_JUNCTIONS_SHOWN:
        click.echo(f"\nAdd --all to see the other {len(junctions) - MOST_JUNCTIONS_SHOWN} junctions.")
    click.echo("\nSaturation flows are veh/h of green for each lane, and storage is vehicles for each lane.")
    click.echo("A walk is followed by its flashing don't-walk, and the minimum green holds both.\n")


def _movements(
    streets: Streets, road: Road, network: Network, flows: Mapping[str, float]
) -> Iterator[list[object]]:
    metres = streets.length_unit[1]
    for number, (turn, movement) in enumerate(road.movements.items()):
        link = network.links[road.link(turn)]
        lanes = lanes_text(road.lanes, metres)
        approach = [
            road.heading,
            road.origin,
            round(road.length / metres),
            f"{link.free_flow_time:.1f}",
            lanes,
        ]
        count = len(lanes_of(road, turn))
        yield [
            *([""] * len(approach) if number else approach),
            turn + f" ({count} lanes)" * (count > 1),
            streets.roads[movement.onto].node,
            rounded(flows.get(link.id), ".0f"),
            rounded(link.saturation_flow, ".0f"),
            rounded(link.storage, ".1f"),
            _giving_way(link, road.node, movement.sign),
        ]


def _giving_way(link: Link, node: str, sign: str | None) -> str:
    gaps = link.gives_way
    notes = [sign, gaps and gaps.on_red and "on red", gaps and gaps.flow and f"at {gaps.flow:.0f} veh/h"]
    said = ", ".join(note for note in notes if note)
    return f"{_short(gaps.to if gaps else (), node)}{f' ({said})' if said else ''}".strip()


def _phases(junction: Junction, node: str) -> Iterator[list[object]]:
    for phase in junction.phases:
        yield [
            f"{phase.number} {phase.name or ''}",
            phase.ring,
            *(
                f"{time:g}"
                for time in (round(phase.least_split - phase.clearance, 1), phase.yellow, phase.all_red)
            ),
            f"{phase.walk:g} + {phase.dont_walk:g}" if phase.walk or phase.dont_walk else "",
            _short(phase.links, node),
            _short(phase.permitted, node),
        ]


def _short(links: tuple[str, ...], node: str) -> str:
    return " ".join(link.rpartition(".")[2] for link in links if link.rpartition(".")[0] == node)
