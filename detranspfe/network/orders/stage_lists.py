"""A list of stages in another order."""

from collections.abc import Mapping, Sequence

from detranspfe.network.elements import Junction, Link
from detranspfe.network.orders.refusal import UnsafeOrderError


def reordered_stages(junction: Junction, order: Sequence[int], links: Mapping[str, Link]) -> Junction:
    raise UnsafeOrderError("only phases in rings can be reordered")
