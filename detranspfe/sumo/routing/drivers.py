"""How traffic that is free to choose its route weighs the delay at signals."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Drivers:
    dispersion: float  # logit α
    perceived_delay: float  # the share of a stop line's delay that they reckon with
    detour: float  # s; a path that is dearer than the cheapest by more than this and a tenth is left out


# SUMO sends each vehicle down the cheapest path by the edges' recent mean speeds. Those average over time
# and over lanes, empty ones and footways too, so most of a wait at a red light never shows.
SUMO_ROUTER = Drivers(dispersion=0.25, perceived_delay=0.12, detour=15.0)
# People, or SUMO's iterated assignment, go by the whole journey time.
INFORMED = Drivers(dispersion=0.1, perceived_delay=1.0, detour=40.0)
