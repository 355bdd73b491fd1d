"""What is legal in the inputs, but probably not what was meant."""

import itertools
from collections import Counter
from collections.abc import Iterator

from detranspfe.errors import Finding
from detranspfe.formats.checks.reserve_capacity import reserve_capacity
from detranspfe.formats.config.problem_files import Inputs
from detranspfe.formats.text.source import Node
from detranspfe.network.counts.fixed_flows import FixedFlows
from detranspfe.network.orders.rings import yellow_traps
from detranspfe.network.problem import Problem
from detranspfe.network.simulated import unrefined_warning
from detranspfe.network.streets import HEADINGS
from detranspfe.spelling import did_you_mean, listed

# A city has hundreds of some kinds, which would bury the rest.
_MOST_OF_A_KIND = 5
_MOST_IMBALANCES = 20
_USUAL_DISPERSION = (1e-4, 0.5)  # per second; 1 per hour lies inside
_LEAST_USUAL_SATURATION_FLOW = 100

Doubts = Iterator[tuple[Node, str]]


def implausible_inputs(inputs: Inputs) -> Iterator[Finding]:
    problem, network = inputs.config.problem, inputs.network_file.root
    for kind in (
        _dispersion(problem, inputs.root),
        _unused_roads(problem, inputs.root),
        _unserved_demand(problem, network),
        _saturation_flows(problem, network),
        _links_without_signals(problem, network),
        # Streets have every turn that their lanes allow, whether or not anybody takes it.
        *(() if problem.streets else (_unused_links(problem, network), _unused_zones(problem, network))),
        _repeated_demand(inputs),
        _yellow_traps(problem, network),
    ):
        doubts = list(kind)
        for number, (node, message) in enumerate(doubts[:_MOST_OF_A_KIND], start=1):
            if number == _MOST_OF_A_KIND < len(doubts):
                message += f" ({len(doubts) - number} more like this)"
            yield node.finding(f"warning: {message}")
    if fixed := inputs.network_file.fixed:
        yield from (
            network.at("links", link).label.finding(f"warning: {text}") for link, text in _of_counts(fixed)
        )


def _of_counts(fixed: FixedFlows) -> Iterator[tuple[str, str]]:
    """Each doubt, with the link at which to show it."""
    for number, imbalance in enumerate(fixed.imbalances[:_MOST_IMBALANCES], start=1):
        smaller = len(fixed.imbalances) - number if number == _MOST_IMBALANCES else 0
        more = f" ({smaller} smaller differences are not listed)" if smaller else ""
        yield imbalance.downstream[0], f"the counts do not balance: {imbalance}{more}"
    if fixed.uncounted:
        guesses = listed(f"{name} ({fixed.flows[name]:,.0f} veh/h)" for name in fixed.uncounted)
        yield fixed.uncounted[0], f"no count for {guesses}; such flows are inferred from the other counts"


def _unused_roads(problem: Problem, root: Node) -> Doubts:
    if message := unrefined_warning(problem):
        yield root.at("microsim").label, message


def _dispersion(problem: Problem, config: Node) -> Doubts:
    alpha, (low, high) = problem.settings.assignment.dispersion, _USUAL_DISPERSION
    node = config.at("assignment", "dispersion")
    said = f"dispersion is per second of travel time, so at {alpha:g}"
    if alpha >= high:
        units = f"if that is per minute write {alpha / 60:.6g}, and if per hour {alpha / 3600:.6g}"
        yield node, f"{said} nearly all drivers take the quickest path; {units}"
    elif 0 < alpha < low:
        yield node, f"{said} drivers ignore even an hour's delay; is it in another unit?"


def _unserved_demand(problem: Problem, network: Node) -> Doubts:
    if not any(pair.flow for pair in problem.path_sets):
        yield network.at("demand").label, "there is no demand, so every plan scores 0"
    elif (reserve := reserve_capacity(problem)) and reserve.multiplier < 0.995:
        message = (
            f"no plan can serve this demand: at most {reserve.multiplier:.0%} of it fits, even with the best "
            f"timings and routes; the links that fill are {listed(reserve.bottleneck, 6)}"
        )
        yield network.at("links", *reserve.bottleneck[:1]).label, message


def _saturation_flows(problem: Problem, network: Node) -> Doubts:
    for name, link in problem.network.links.items():
        if link.saturation_flow and link.saturation_flow < _LEAST_USUAL_SATURATION_FLOW:
            message = f"link {name} lets only {link.saturation_flow:g} veh/h through; a lane takes about 1800"
            yield network.at("links", name, "saturation_flow"), message


def _links_without_signals(problem: Problem, network: Node) -> Doubts:
    """A link left out of its stage by mistake looks the same as a bare priority road."""
    links, signalled = problem.network.links, problem.network.junction_of_link()
    has_priority = {name for link in links.values() if link.gives_way for name in link.gives_way.to}
    for name, link in links.items():
        explained = name in signalled or name in has_priority or link.gives_way or link.lanes or link.storage
        if link.saturation_flow and not explained:
            message = f"link {name} has a saturation flow but is in no stage, so it is always green"
            yield network.at("links", name).label, message


def _yellow_traps(problem: Problem, root: Node) -> Doubts:
    """In the phases of a corridor file, where nobody typed which turns give way."""
    for name, junction in problem.network.junctions.items():
        typed = root.at("junctions", name).entries
        if problem.streets and "phases" in typed and HEADINGS.keys() & typed:
            for _, turn, foe in itertools.islice(yellow_traps(junction, problem.network.links), 1):
                trap = f"the green of {turn} can end while {foe}, to which it gives way, goes on"
                yield typed["phases"], f"junction {name} has a yellow trap: {trap}"


def _unused_links(problem: Problem, network: Node) -> Doubts:
    used = {name for pair in problem.path_sets for path in pair.paths for name in path.links}
    for name, link in problem.network.links.items():
        if used and name not in used and not link.is_crossing:
            yield network.at("links", name).label, f"no path uses link {name}"


def _unused_zones(problem: Problem, root: Node) -> Doubts:
    network = problem.network
    trips = [(row.origin, row.destination) for row in network.demand]
    trips += [(route.origin, route.destination) for route in network.routes]
    named = dict.fromkeys(zone for ends in trips for zone in ends)
    places = {zone: root.at("zones", zone).label for zone in network.zone_positions}
    places |= {zone: root.at("origins", zone).label for zone in network.origins}
    for name, link in network.links.items():
        places |= {zone: root.at("links", name, "exits", zone) for zone in link.exits if zone not in named}
    for count, zone in enumerate(zone for zone in places if named and zone not in named):
        hint = did_you_mean(zone, named) if count < _MOST_OF_A_KIND else ""
        yield places[zone], f"no demand starts or ends in zone {zone}{hint}"


def _repeated_demand(inputs: Inputs) -> Doubts:
    file = inputs.network_file
    counts = Counter((row.origin, row.destination, row.vehicle_class) for row in file.network.demand)
    for pair, count in counts.items():
        if count > 1:
            message = f"{count} rows give demand from {pair[0]} to {pair[1]}; they are added"
            yield file.demand_nodes[pair], message
