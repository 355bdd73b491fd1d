"""Waves of traffic as networks imported by release 0.1 state them. Periods have taken their place.

Burstiness b multiplies the random delay factor by 1 at x ≤ 0.3, b at 0.6 and 2b − 1 at x ≥ 0.9.
"""

from detranspfe.kernels.arrays import Net
from detranspfe.kernels.runtime.compiling import inline
from detranspfe.kernels.runtime.simd import Double, double, fma, maximum, minimum
from detranspfe.kernels.stop_lines.delay import random_delay

WAVES_BEGIN = 0.3  # degree of saturation


@inline
def bursty_random_delay(flow: Double, capacity: Double, net: Net, lane: int) -> Double:
    factor = double(net.constants.random_delay_factor)
    if net.lanes.burstiness[lane] > 1.0:
        busy = minimum(maximum(flow / (capacity * WAVES_BEGIN) - 1.0, 0.0), 2.0)
        factor *= fma(busy, net.lanes.burstiness[lane] - 1.0, 1.0)
    return random_delay(flow, capacity, factor, net)[0]
