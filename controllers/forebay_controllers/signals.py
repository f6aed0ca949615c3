"""The three things that are done to a signal everywhere here.

Code that runs on every scan compares, or calls `clamp`. Python 3.11's `min` and `max` cost twice as much.
"""

from math import expm1


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def lagged(state: float, target: float, dt: float, time_constant: float) -> float:
    """One step of a first-order lag, exact for any `dt`."""
    return state - (target - state) * expm1(-dt / time_constant) if time_constant else target


def ramped(state: float, target: float, most: float) -> float:
    """The point nearest to `target` that is at most `most` from `state`."""
    low, high = state - most, state + most
    return low if target < low else high if target > high else target
