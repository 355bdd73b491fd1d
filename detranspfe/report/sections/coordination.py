"""Time-space diagrams, and cyclic profiles of the links that matter most."""

from collections.abc import Sequence

from detranspfe.report.corridors import Corridor
from detranspfe.report.figures.profiles import profile_figure
from detranspfe.report.figures.time_space import time_space_figure
from detranspfe.report.gallery import Gallery
from detranspfe.report.page import Section
from detranspfe.report.study import LEAST_SHOWN_FLOW, Study
from detranspfe.spelling import counted

MOST_PROFILES = 6

_BANDS = (
    "Bands follow the vehicles that leave a stop line on green and travel at free-flow speed. Those in a "
    "through band meet green all along the route. Bands take no account of queues. The search minimises "
    "delay and stops, not band width, so a good plan need have no through band."
)
_NO_ROUTE = "No traffic runs from one signal to another, so there is no route to draw."


def time_space_section(study: Study, gallery: Gallery, corridors: Sequence[Corridor]) -> Section:
    pictures = [
        gallery.add(f"time-space-{number}", time_space_figure(study, corridor), _caption(study, corridor))
        for number, corridor in enumerate(corridors, start=1)
    ]
    return Section("Time-space diagrams", "time-space", [_BANDS if pictures else _NO_ROUTE, *pictures])


def _caption(study: Study, corridor: Corridor) -> str:
    there, back = (
        ", ".join(study.links.tag(stop.link) for stop in stops)
        for stops in (corridor.forward, corridor.backward)
    )
    junctions = ", ".join(map(study.junctions.tag, corridor.junctions))
    returning = f"and back on links {back}" if back else "with no route back through the same junctions"
    return f"Through junctions {junctions} on links {there}, {returning}."


def profiles_section(study: Study, gallery: Gallery) -> Section:
    results = study.evaluation.links
    cost, flow = study.by_link(results.pi), study.by_link(results.flow)
    queueing = [link.id for link in study.network.links.values() if link.saturation_flow]
    used = [link for link in queueing if flow[link] >= LEAST_SHOWN_FLOW]
    links = sorted(used, key=lambda link: -cost[link])[:MOST_PROFILES]
    if not links:
        return Section("Profiles", "profiles", [])
    share = sum(cost[link] for link in links) / (study.evaluation.pi or 1)
    caption = (
        f"One cycle at the stop lines of the {counted(len(links), 'link')} with the largest part of the "
        f"index, {share:.0%} in all. The degree of saturation is in brackets. The queue is the part that "
        "repeats each cycle; random and oversaturation queues stand on top of it. On an overloaded link, "
        "arrivals are scaled down to capacity."
    )
    return Section("Profiles", "profiles", [gallery.add("profiles", profile_figure(study, links), caption)])
