"""Roughly how much of each stage a link can use, for drafts."""

from collections.abc import Mapping

from detranspfe.network.elements import Junction, Link

_BLOCKING_FLOW = 1200.0  # opposing veh/h that leave a give-way link hardly any gaps
_LEAST_GAPS = 0.15


def service(junction: Junction, link: Link, flows: Mapping[str, float]) -> dict[int, float]:
    """The share of its saturation flow that the link gets in each stage that serves it."""
    stages, shares = junction.sequence, {}
    foes = link.gives_way.to if link.gives_way and not link.gives_way.on_red else ()
    for rings in junction.groups:
        for ring, index in ((own, k) for own in rings for k in own if link.id in stages[k].links):
            together = [index, *(k for other in rings if other != ring for k in other)]
            opposing = sum(flows[foe] for foe in foes if any(foe in stages[k].links for k in together))
            protected = link.id in stages[index].protected
            shares[index] = 1.0 if protected else max(_LEAST_GAPS, 1 - opposing / _BLOCKING_FLOW)
    return shares


def extra_green(junction: Junction, link: Link) -> float:
    """Seconds of effective green that do not depend on the split."""
    stages, seconds = junction.sequence, 0.0
    carried = {k for stage, k in zip(stages, junction.successors, strict=True) if link.id in stage.links}
    for index, (stage, successor) in enumerate(zip(stages, junction.successors, strict=True)):
        now, then = link.id in stage.links, link.id in stages[successor].links
        if stage.clearance:
            seconds += sum(part.duration for part in stage.clearance if link.id in part.links)
        elif now and then:
            seconds += stage.intergreen
        if now and not then:
            seconds += stage.end_lag if link.end_lag is None else link.end_lag
        if now and index not in carried:
            seconds -= stage.start_lag if link.start_lag is None else link.start_lag
    return seconds
