"""From the files that a `counts` key names to flows on a study's links."""

import hashlib
import logging
from dataclasses import replace

import numpy as np

from detranspfe.errors import InputError
from detranspfe.formats.counts.adding import added_up
from detranspfe.formats.counts.matching.catalogue import Catalogue
from detranspfe.formats.counts.matching.places import Matcher
from detranspfe.formats.counts.options import Options, read_options
from detranspfe.formats.counts.peak import find_peak
from detranspfe.formats.counts.sheets.files import read_sheets
from detranspfe.formats.counts.sumo_files import is_xml, read_sumo_counts
from detranspfe.formats.counts.tallies import ENTERED, Naming, Tally
from detranspfe.formats.tables.workbook import path_and_sheet
from detranspfe.formats.text.files import path_named_by, read_bytes
from detranspfe.formats.text.grammar import FLOW
from detranspfe.formats.text.ids import Ids
from detranspfe.formats.text.limits import LARGEST_TABLE_BYTES
from detranspfe.formats.text.source import Faults, Node
from detranspfe.network.counts.counted import Count, Counts, Steps
from detranspfe.network.elements import Network
from detranspfe.network.streets import Streets, movement_named
from detranspfe.spelling import counted, listed, printable

_log = logging.getLogger(__name__)


def read_counts(node: Node, network: Network | None = None, streets: Streets | None = None) -> Counts:
    """`node` is what the `COUNTS` shape returned. Raises InputError with all that is wrong."""
    return counts_under(read_options(node), Catalogue(network, streets), node)


def counts_under(options: Options, catalogue: Catalogue, node: Node) -> Counts:
    faults = node.source.faults
    faults_before = faults.count
    tallies, hashes = _read_files(options, catalogue, faults)
    matcher = Matcher(catalogue, options, faults)
    matched = matcher.match(tallies) if faults.count == faults_before else {}
    faults.raise_any()
    series = {steps: own for steps, own in added_up(matched, matcher.minor).items() if own}
    if not series:
        raise InputError(node.finding("the files have no count for any link of the network"))

    together = [(movement_named(steps[0][0]) or (matched[steps][0].file,))[0] for steps in series]
    peak = find_peak(list(series.values()), together, options)
    counts, absent = [], []
    for steps, flows in zip(series, peak.flows, strict=True):
        name, flow = _name(steps, matched[steps][0]), float(np.average(flows, weights=peak.minutes))
        if flow > FLOW.high:
            faults.add(
                matched[steps][0].finding(printable(f"{name} has {flow:,.0f} veh/h, which no road can"))
            )
        elif np.isnan(flow):
            absent.append(name)
        else:
            counts.append(Count(name, steps, flow, tuple(flows.tolist()) if peak.periods else ()))
    faults.raise_any()
    if absent:
        _log.warning("%s", printable(f"warning: {listed(absent)} had no count in the time that is modelled"))

    summary = [
        f"{counted(len(counts), 'count')} from {counted(len(hashes), 'file')}",
        *peak.notes,
        *matcher.notes,
    ]
    if matcher.minor & {tally.place for own in matched.values() for tally in own if tally.count > 0}:
        summary.append("U-turns and turns on red that have no link are added to the turn whose lane they use")
    return Counts(tuple(counts), peak.periods, peak.factor, tuple(map(printable, summary)), hashes)


def _read_files(options: Options, catalogue: Catalogue, faults: Faults) -> tuple[list[Tally], dict[str, str]]:
    tallies: list[Tally] = []
    hashes = {}
    ids, junctions = (
        Ids("link", [*catalogue.links.names, *options.links]),
        Ids("junction", catalogue.junctions),
    )
    for number, (file, junction) in enumerate(options.files, start=1):
        with faults.gathering(named_at=file):
            path, title = path_and_sheet(path_named_by(file))
            data = read_bytes(path, LARGEST_TABLE_BYTES)
            hashes[f"counts.{number}"] = hashlib.sha256(data).hexdigest()
            if is_xml(data):
                own = read_sumo_counts(path)
            else:
                own = read_sheets(path, title, data, ids, faults, options.compass, catalogue.junctions)
            if junction and (key := junctions.resolve(junction, "files")):
                naming = Naming((key,))
                own = [
                    replace(t, place=t.place._replace(junction=naming)) if t.place.junction else t
                    for t in own
                ]
            tallies += own
    return tallies, hashes


def _name(steps: Steps, tally: Tally) -> str:
    if len(steps) == len(steps[0]) == 1:
        return steps[0][0]
    place = tally.place
    return (
        f"{place.junction.names[0]}.{place.heading}{place.turn}"
        if place.junction
        else ">".join(place.links) + " entered" * (place.end == ENTERED)
    )
