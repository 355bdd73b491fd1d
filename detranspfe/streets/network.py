"""The model's network, from streets. Each movement and each crossing is a link."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from detranspfe.network.counts.fixed_flows import fixed_flows
from detranspfe.network.crossings import crossing_link, walkers_route
from detranspfe.network.elements import GiveWay, Link, Network
from detranspfe.network.streets import Crossing, Road, Streets
from detranspfe.streets.geometry import centre_line, ways_by_node
from detranspfe.streets.greens import Greens, greens_by_link
from detranspfe.streets.lanes import lane_id, lane_shares, lanes_of
from detranspfe.streets.priority import find_give_ways, is_all_way_stop
from detranspfe.streets.saturation import saturation_flow

_ALL_WAY_STOP_FLOW = 600.0  # veh/h a lane: every driver stops, and takes turns with the other approaches


def build_network(streets: Streets) -> Network:
    """With the streets' own volumes as fixed flows."""
    network, volumes = bare_network(streets), streets.volumes()
    return (
        replace(network, routes=network.routes + fixed_flows(network, volumes).routes) if volumes else network
    )


def bare_network(streets: Streets, flows: Mapping[str, float] | None = None) -> Network:
    """With no vehicles. `flows`, by link, decide the use of shared lanes; the default is the volumes."""
    derivation = _Derivation(streets, streets.volumes() if flows is None else flows)
    links = {link.id: link for road in streets.roads.values() for link in derivation.links(road)}
    crossings = [crossing for node in streets.nodes.values() for crossing in node.crossings]
    links |= {crossing.link: derivation.crossing(crossing) for crossing in crossings}
    ends = {name: node.position for name, node in streets.nodes.items() if node.kind == "end"}
    origins: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for link, road, _, _ in streets.movements():
        if road.origin in ends:
            origins[road.origin] += (link,)
    return Network(
        streets.name,
        streets.controllers,
        links,
        dict(origins),
        routes=tuple(
            walkers_route(crossing.link, crossing.volume) for crossing in crossings if crossing.volume
        ),
        zone_positions=ends,
    )


class _Derivation:
    def __init__(self, streets: Streets, flows: Mapping[str, float]) -> None:
        self._streets, self._flows = streets, flows
        self._greens: Mapping[str, Greens] = greens_by_link(streets.controllers.values())
        self._give_ways = find_give_ways(streets, self._greens)
        self._all_stop = {node for node, ways in ways_by_node(streets).items() if is_all_way_stop(ways)}

    def links(self, road: Road) -> list[Link]:
        rates = {turn: self._saturation_flow(road, turn) for turn in road.movements}
        shares = lane_shares(road, {turn: self._load(road.link(turn), rate) for turn, rate in rates.items()})
        return [self._link(road, turn, rates[turn], shares) for turn in road.movements]

    def crossing(self, crossing: Crossing) -> Link:
        """Nobody steps off during the flashing don't-walk."""
        phases = self._streets.controllers[self._greens[crossing.link].controller].phases
        flashing = max((phase.dont_walk for phase in phases if crossing.link in phase.links), default=0.0)
        return replace(crossing_link(crossing.link, crossing.length), end_lag=0.0 - flashing)

    def _saturation_flow(self, road: Road, turn: str) -> float:
        movement, greens = road.movements[turn], self._greens.get(road.link(turn))
        if road.node in self._all_stop:
            return movement.saturation_flow or _ALL_WAY_STOP_FLOW
        gives_way = self._give_ways.get(road.link(turn), GiveWay())
        if gives_way.on_red and movement.permitted_flow and greens and not greens.protected:
            return movement.permitted_flow  # its one rate in green
        return saturation_flow(self._streets, road, turn, self._greens)

    def _load(self, link: str, rate: float) -> float:
        """The time that its flow takes up in a lane, which is more if it waits for gaps."""
        gaps, greens = self._give_ways.get(link), self._greens.get(link)
        if gaps and gaps.follow_up and not gaps.on_red and not (greens and greens.protected):
            opposing = min(1.0, sum(self._flows.get(foe, 0.0) for foe in gaps.to) / 3600)
            in_gaps = 3600 / gaps.follow_up * math.exp(-opposing * (gaps.critical_gap - gaps.follow_up / 2))
            rate = gaps.flow or in_gaps
        return self._flows.get(link, 0.0) / rate

    def _link(self, road: Road, turn: str, rate: float, shares: Mapping[str, Mapping[int, float]]) -> Link:
        streets, name, movement = self._streets, road.link(turn), road.movements[turn]
        onto = streets.roads[movement.onto]
        # A turn that no signal stops slips out of a signalled lane just before the line.
        signalled = [other for other in road.movements if road.link(other) in self._greens]
        slips = name not in self._greens and any(set(shares[turn]) & set(shares[o]) for o in signalled)
        lanes = {lane_id(road, lane) + turn * slips: share for lane, share in shares[turn].items()}
        storage, bay_of = self._storage(road, turn)
        return Link(
            name,
            round(road.length / road.speed, 2),
            rate,
            tuple(map(onto.link, onto.movements)),
            (onto.node,) if streets.nodes[onto.node].kind == "end" else (),
            start_lag=movement.start_lag,
            end_lag=movement.end_lag,
            storage=storage and round(max(1.0, storage / streets.vehicle_spacing), 1),
            lanes=lanes,
            gives_way=self._give_ways.get(name),
            shape=centre_line(streets, road),
            bay_of=bay_of,
        )

    def _storage(self, road: Road, turn: str) -> tuple[float | None, str | None]:
        """Metres for each lane, and the link from whose lane a bay branches. Beyond an end there is room."""
        own = lanes_of(road, turn)
        bays = [bay for number in own if (bay := road.lanes[number].bay) and bay < road.length]
        if len(bays) < len(own):
            is_entry = self._streets.nodes[road.origin].kind == "end"
            return None if is_entry else (sum(bays) + road.length * (len(own) - len(bays))) / len(own), None
        is_signalled = road.link(turn) in self._greens
        beside = [
            (min(abs(number - bay) for bay in own), other != "T", road.link(other))
            for number, lane in enumerate(road.lanes)
            for other in lane.turns
            if lane.bay is None and (road.link(other) in self._greens) == is_signalled and other != turn
        ]
        return sum(bays) / len(bays), min(beside)[-1] if beside else None
