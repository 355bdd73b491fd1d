"""Finds the links that each counted place stands for."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from detranspfe.errors import InputError
from detranspfe.formats.counts.adding import without_summing_sheets
from detranspfe.formats.counts.matching.catalogue import Catalogue
from detranspfe.formats.counts.matching.junctions import match_junctions
from detranspfe.formats.counts.options import Options, items
from detranspfe.formats.counts.sheets.labels import label
from detranspfe.formats.counts.tallies import (
    BEAR_LEFT,
    BEAR_RIGHT,
    ENTERED,
    RIGHT_ON_RED,
    Naming,
    Place,
    Tally,
)
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.source import Faults
from detranspfe.network.counts.counted import Steps
from detranspfe.network.streets import HEADINGS, link_id, road_id
from detranspfe.spelling import counted, did_you_mean, listed, printable, shortened

_log = logging.getLogger(__name__)

IGNORED = "none"  # in `links`, for a label whose traffic is not modelled


class Matcher:
    """After `match`, each tally's junction has its id as its only name."""

    def __init__(self, catalogue: Catalogue, options: Options, faults: Faults) -> None:
        self._catalogue, self._options, self._faults = catalogue, options, faults
        self.notes: list[str] = []
        self.minor: set[Place] = set()  # those that only add to another movement's link
        self._used: set[str] = set()
        # The keys of `links`, by the junction, heading and turn that they spell.
        self._mapped = {movement: text for text in options.links if (movement := _movement_in(text))}
        self._turns: dict[tuple[str, str], set[str]] = defaultdict(set)  # those counted on each approach

    def match(self, tallies: Sequence[Tally]) -> dict[Steps, list[Tally]]:
        tallies = without_summing_sheets(self._at_junctions(tallies))
        by_place: dict[Place, list[Tally]] = defaultdict(list)
        for tally in tallies:
            by_place[tally.place].append(tally)
        for place in by_place:
            if place.junction:
                self._turns[place.junction.names[0], place.heading].add(place.turn)
        matched: dict[Steps, list[Tally]] = defaultdict(list)
        lost = []
        for place, own in by_place.items():
            steps = self._of_movement(place) if place.junction else self._of_links(place, own[0])
            if steps:
                matched[steps] += own
            elif steps is None and any(tally.count > 0 for tally in own):
                lost.append(own[0])
        for text, node in self._options.links.items():
            if text not in self._used:
                node.label.fault(
                    f"the counts have no {shortened(text)}; write a label as in `A NB` or `A NBL`"
                )
        used = {tally.place.links for own in matched.values() for tally in own[:1]} - {()}
        unused = {tally.place._replace(end=""): tally for tally in lost if tally.place.links not in used}
        self._report(list(unused.values()), bool(matched))
        return matched

    def _at_junctions(self, tallies: Sequence[Tally]) -> list[Tally]:
        junctions = self._catalogue.junctions
        known = Ids("junction", junctions)
        stated = {
            text: known.resolve(node, "junctions") or "" for text, node in self._options.junctions.items()
        }
        namings = {tally.place.junction: tally for tally in reversed(tallies) if tally.place.junction}
        # A junction that `links` speaks of need not be one of the network's.
        ids, guessed = match_junctions(namings, {name: [] for name, *_ in self._mapped} | junctions, stated)
        for naming, key in ids.items():
            for name, *movement in [mapped for mapped in self._mapped if mapped[0] in naming.names]:
                self._mapped[key, movement[0], movement[1]] = self._mapped[name, movement[0], movement[1]]
        self.notes += sorted({f"{own.names[0]} is taken to be junction {ids[own]}" for own in guessed})
        if strangers := sorted({own.names[0] for own in namings if own not in ids}):
            first = next(tally for own, tally in namings.items() if own not in ids)
            message = f"no junction of the study is known as {listed(strangers)}"
            advice = f"say which it is, as in `junctions: {{{strangers[0]}: {next(iter(junctions), 'A')}}}`"
            if not ids and all(tally.place.junction for tally in tallies):
                raise InputError(first.finding(printable(f"{message}; it has {listed(junctions)}; {advice}")))
            _warn(first, f"{message}, so those counts are left out; if it has one, {advice}")
        places = {
            place: place._replace(junction=Naming((ids[place.junction],))) if place.junction else place
            for place in {tally.place for tally in tallies}
            if not place.junction or place.junction in ids
        }
        return [replace(tally, place=places[tally.place]) for tally in tallies if tally.place in places]

    def _stated(self, text: str | None) -> Steps | None:
        """What `links` says of a label. No steps at all leave it out."""
        if text is None or text not in self._options.links:
            return None
        self._used.add(text)
        links: list[str] = []
        for item in items(self._options.links[text]):
            if steps := self._catalogue.steps([item.text]):
                links += steps[0]
            elif item.text != IGNORED:
                self._catalogue.links.resolve(item, "links")
        return (tuple(links),) if links else ()

    def _of_links(self, place: Place, tally: Tally) -> Steps | None:
        text, catalogue = " ".join(place.links), self._catalogue
        if place.end == ENTERED and text in self._options.links:
            return ()
        if (steps := self._stated(text)) is not None or (steps := catalogue.steps(place.links, place.end)):
            return steps
        node, _, movement = text.replace(":", " ").replace("_", " ").rpartition(" ")
        if steps := catalogue.steps([f"{node}.{movement.upper()}"]):
            return steps
        if place.in_sumo or catalogue.is_from_sumo:  # which has many edges besides its links
            return None
        unknown = next((name for name in place.links if not catalogue.links.find(name)), None)
        message = f"link {place.links[0]} does not lead to link {place.links[-1]}"
        if unknown is not None:
            hint = did_you_mean(unknown, catalogue.links.names) or f"; it has {listed(catalogue.links.names)}"
            message = f"the network has no link {shortened(unknown)}{hint}"
        self._faults.add(tally.finding(printable(message)))
        return ()

    def _of_movement(self, place: Place) -> Steps | None:
        assert place.junction
        junction, turn = place.junction.names[0], place.turn
        if (steps := self._stated(self._mapped.get((junction, place.heading, turn)))) is not None:
            return steps
        road = road_id(junction, place.heading)
        if text := self._mapped.get((junction, place.heading, "")):
            road, steps = self._options.links[text].text, self._stated(text)
            if road[-2:] not in HEADINGS or road not in self._catalogue.approaches:
                return steps
        if not turn:
            return self._catalogue.steps([road])
        # Of two turns to one side, the sharper is the second.
        counted_turns, side = self._turns[junction, place.heading], turn[0]
        is_sharper = turn == side and f"{side}0" in counted_turns and f"{side}2" not in counted_turns
        tried = {
            "U": ("U", self._catalogue.far_side),
            RIGHT_ON_RED: ("R",),
            BEAR_LEFT: ("L", "T"),
            BEAR_RIGHT: ("R", "T"),
        }.get(turn, (f"{side}2", side) if is_sharper else (turn, side))
        name = next((road + own for own in tried if road + own in self._catalogue.links.names), None)
        if name and turn in ("U", RIGHT_ON_RED) and not name.endswith("U"):
            self.minor.add(place)
        return ((name,),) if name else None

    def _report(self, lost: Sequence[Tally], has_others: bool) -> None:
        edges = [tally for tally in lost if not tally.place.junction]
        movements = [tally for tally in lost if tally.place.junction]
        if edges:
            message = f"{counted(len(edges), 'count')} of edges or turns with no stop line in the network"
            if not has_others and not movements:
                raise InputError(edges[0].finding(f"there are only {message}"))
            self.notes.append(f"{message} left out")
        if movements:
            names = [
                link_id(own.place.junction.names[0], *own.place[1:3])
                for own in movements
                if own.place.junction
            ]
            example = f"`links: {{{names[0].replace('.', ' ')}: LINK}}`"
            message = f"traffic was counted on {listed(names)}, which the network lacks"
            advice = f"give the link that it takes, as in {example}, or {IGNORED} to leave it out"
            if not has_others:
                raise InputError(movements[0].finding(printable(f"{message}; {advice}")))
            _warn(movements[0], f"{message}; {advice}")


def _movement_in(text: str) -> tuple[str, str, str] | None:
    """As in `Main & 5th From North` or `A.NBL`."""
    for gap in re.finditer("[ .]+", text):
        own = label(text[gap.end() :])
        if own.heading and not own.rest and not own.is_bare:
            return text[: gap.start()], own.heading, own.turn
    return None


def _warn(tally: Tally, message: str) -> None:
    _log.warning("%s", tally.finding(printable(f"warning: {message}")))
