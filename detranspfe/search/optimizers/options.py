"""The keys under `optimizer` that belong to each built-in optimiser."""

from typing import Literal

from pydantic import Field

from detranspfe.network.settings import Section

LARGEST_POPULATION = 100_000


class NoOptions(Section):
    """An optimiser with no keys of its own."""


class DeOptions(Section):
    population: int = Field(40, ge=4, le=LARGEST_POPULATION)
    """Np, the number of solution vectors."""
    mutation: float = Field(0.8, gt=0, le=2)
    """F, the weight of the difference vector."""
    crossover: float = Field(0.8, ge=0, le=1)
    """CR, the chance that a variable comes from the mutant."""
    constraints: Literal["penalty", "rescale"] = "rescale"
    """With `penalty`, selection also charges for greens that had to be rescaled to fill the cycle."""
    penalty: float = Field(10.0, ge=0, le=1e12)
    """λ, that charge for each second."""


class GaOptions(Section):
    population: int = Field(40, ge=2, le=LARGEST_POPULATION)
    """Chromosomes in a generation."""
    bits: int = Field(8, ge=2, le=16)
    """Bits for each variable."""
    tournament: int = Field(2, ge=1, le=100)
    """Chromosomes that compete to be a parent."""
    crossover: float = Field(0.5, ge=0, le=1)
    """The chance that a bit comes from the second parent."""
    mutation: float = Field(0.005, ge=0, le=1)
    """The chance that a bit flips."""
    creep: float = Field(0.1, ge=0, le=1)
    """The chance that a variable moves one step up or down."""


class HsOptions(Section):
    population: int = Field(20, ge=1, le=LARGEST_POPULATION)
    """HMS, the size of the harmony memory."""
    memory_rate: float = Field(0.95, ge=0, le=1)
    """HMCR, the chance that a variable comes from memory."""
    pitch_rate: float = Field(0.3, ge=0, le=1)
    """PAR, the chance that such a variable is then adjusted."""
    bandwidth: float = Field(0.05, ge=0, le=1)
    """The largest adjustment, as a share of the variable's range."""
    improvisations: int = Field(10, ge=1, le=LARGEST_POPULATION)
    """Harmonies scored between updates of the memory."""


class CmaesOptions(Section):
    population: int | None = Field(None, ge=4, le=LARGEST_POPULATION)
    """Samples in a generation. The default is the package's."""
    sigma: float = Field(0.2, gt=0, le=1)
    """The first step size, as a share of each variable's range."""
