"""What a comparison with the existing plan is worth."""

from detranspfe.network.elements import Network
from detranspfe.spelling import listed

_CAUSES = {
    "actuated": "actuated programs run at {} today, and the existing plan has only their listed durations",
    "external": "the existing plan has stand-ins for the placeholder durations at {}",
}


def baseline_caveat(network: Network) -> str | None:
    """None if the existing plan is what runs at every junction that may be retimed."""
    free = [junction for junction in network.junctions.values() if not junction.held]
    causes = [
        cause.format(listed(names, 4))
        for control, cause in _CAUSES.items()
        if (names := [junction.id for junction in free if junction.control == control])
    ]
    if not causes:
        return None
    return (
        f"the comparison is not with what runs: {'; '.join(causes)}. "
        "The real gain may be far smaller, or none; `detranspfe validate sumo` measures it, "
        "with --actuated if the config has `streets`"
    )
