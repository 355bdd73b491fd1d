"""Analytic delay at a stop line, for flow v, capacity Q, green share λ and cycle C.

uniform   d_u  = C(1−λ)² / (2(1 − λ·min(v/Q, 1)))                    s a vehicle
random    D_ro = (T/4)·[(v−Q) + sqrt((v−Q)² + 4cv/T)]                veh-h/h
          d_ro = 3600·D_ro/v = 3600c / (sqrt((v−Q)² + 4cv/T) + Q − v)  s a vehicle

T is the period in hours, and c the random delay factor. The Highway Capacity Manual's d_2 is x·d_ro.
"""

from detranspfe.kernels.arrays import Net
from detranspfe.kernels.runtime.compiling import inline
from detranspfe.kernels.runtime.simd import Double, Single, double, fma, maximum, minimum, sqrt, where

# Floors, in veh/h, that keep ratios finite on an empty lane and on one that never finds a gap.
LEAST_FLOW = 1e-9
LEAST_CAPACITY = 0.1


@inline
def uniform_delay(flow: Double, capacity: Double, green: Double, cycle: Single) -> tuple[Double, Double]:
    """d_u, and its slope against flow."""
    inverse = 1.0 / maximum(capacity - green * minimum(flow, capacity), 1e-12)
    delay = double(0.5 * cycle) * (1.0 - green) * (1.0 - green) * capacity * inverse
    return delay, where(flow < capacity, delay * green * inverse, 0.0)


@inline
def random_delay(flow: Double, capacity: Double, factor: Double, net: Net) -> tuple[Double, Double]:
    """d_ro, and its slope against flow."""
    excess = flow - capacity
    spread = 2.0 * factor / net.constants.period_hours
    root = sqrt(fma(excess, excess, (2.0 * spread) * flow))
    inverse = 1.0 / ((root - excess) * root)
    delay = (3600.0 * factor) * root * inverse
    return delay, delay * (root - excess - spread) * inverse


@inline
def steady_random_delay(flow: Double, capacity: Double, net: Net) -> tuple[Double, Double]:
    """As route choice sees it, since drivers do not foresee waves."""
    delay, slope = random_delay(flow, capacity, double(net.constants.random_delay_factor), net)
    if net.constants.hcm:
        return delay * flow / capacity, fma(slope, flow, delay) / capacity
    return delay, slope


@inline
def profile_delay(wait: Single, flow: Double, capacity: Double) -> Double:
    """d_u from a profile's D_u/v. Like the analytic form, it is the delay of the vehicles served."""
    return double(wait) * 3600.0 * maximum(flow / capacity, 1.0)
