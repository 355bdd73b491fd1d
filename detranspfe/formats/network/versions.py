"""The lowest format that can hold a network, so that release 0.1 reads every file that it can."""

from collections.abc import Iterable, Mapping
from typing import Any

_TIMING = "min_green max_green intergreen start_lag end_lag"
_FORMAT_1_KEYS = {
    "network": "name signals junctions links origins zones demand demand_by_class routes",
    "junction": f"stages {_TIMING} double_cycle held position program",
    "stage": f"links {_TIMING} protected clearance pedestrian",
    "program": "state duration stage min_duration max_duration name",
    "link": f"free_flow_time saturation_flow next exits turn_times {_TIMING} delay_weight stop_weight "
    "blocking_weight burstiness storage lanes gives_way allow shape",
    "gives_way": "to critical_gap follow_up sneakers",
    "route": "origin destination flow class links keep extra_time",
}


def network_format(document: Mapping[str, Any]) -> int:
    """Of the plain data of a network file."""
    junctions, links = document["junctions"].values(), document["links"].values()
    entries: dict[str, Iterable[Any]] = {
        "network": [document],
        "junction": junctions,
        "stage": (
            stage for own in junctions for stage in own.get("stages", ()) if isinstance(stage, Mapping)
        ),
        "program": (phase for junction in junctions for phase in junction.get("program", ())),
        "link": links,
        "gives_way": (link.get("gives_way", ()) for link in links),
        "route": document.get("routes", ()),
    }
    new_keys = any(set().union(*own) - set(_FORMAT_1_KEYS[kind].split()) for kind, own in entries.items())
    held = [junction["held"] for junction in junctions if "held" in junction]
    fractions = any(time % 1 for own in held for time in (own["cycle"], *own["stage_starts"]))
    return 2 if new_keys or fractions else 1
