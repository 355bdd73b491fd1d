"""Walkers wait at crossings, and drivers wait for those who are on one."""

from detranspfe.kernels.runtime.compiling import inline, part
from detranspfe.microsim.kernels.arrays import Roads, State
from detranspfe.microsim.kernels.chances import next_chance, share_of
from detranspfe.network.roads import YELLOW

REMEMBERED = 30  # s; each is a bit
_ABREAST = 2  # who step off one kerb in a second


@part
def wait_at_crossings(roads: Roads, state: State) -> None:
    """Their delay is that of a steady flow that crosses at once on green, since luck would only add noise."""
    for crossing in range(roads.crossings):
        is_red, coming = _is_red(roads, state, crossing), roads.walkers[crossing]
        waiting = state.walkers_waiting[crossing] = (state.walkers_waiting[crossing] + coming) * is_red
        state.totals.walkers_lost[roads.crossing_signal[crossing]] += waiting - 0.5 * coming * is_red


@part
def step_off_kerbs(roads: Roads, state: State, are_coming: bool) -> None:
    """Those who hold up drivers come one by one, at random."""
    kerbs = state.kerbs
    for kerb in range(2 * roads.crossings):
        kerbs.chance[kerb] = next_chance(kerbs.chance[kerb])
        kerbs.waiting[kerb] += are_coming and share_of(kerbs.chance[kerb]) < 0.5 * roads.walkers[kerb // 2]
        going = 0 if _is_red(roads, state, kerb // 2) else min(kerbs.waiting[kerb], _ABREAST)
        kerbs.waiting[kerb] -= going
        kerbs.left[kerb] = (kerbs.left[kerb] << 1 | (going > 0)) & (1 << REMEMBERED) - 1


@inline
def _is_red(roads: Roads, state: State, crossing: int) -> bool:
    return state.occupancy.rule[roads.segments.count + crossing] >= YELLOW


@inline
def is_barred(roads: Roads, state: State, way: int) -> bool:
    """Whether a walker would be in the way of a driver who set off along it now."""
    cuts, left, barred = roads.cuts, state.kerbs.left, 0
    for cut in range(cuts.start[way], cuts.start[way + 1]):
        kerb = 2 * cuts.crossing[cut]
        barred |= left[kerb] & cuts.barred[2 * cut] | left[kerb + 1] & cuts.barred[2 * cut + 1]
    return barred != 0
