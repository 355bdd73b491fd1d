"""The former place of `detranspfe.spelling`, from which `report` and `experiment` still import."""

from detranspfe.spelling import counted, did_you_mean, listed, printable, shortened

__all__ = ["counted", "did_you_mean", "listed", "printable", "shortened"]
