"""The error for an order that is not made."""

from detranspfe.errors import InputError


class UnsafeOrderError(InputError):
    """The order is not allowed, or the inputs do not determine safe stage changes for it."""
