"""Cooling schedules: the temperature at each point of the budget."""

import math
from typing import Literal

Cooling = Literal["geometric", "linear", "quadratic", "exponential", "trigonometric"]


def temperature_at(cooling: Cooling, start: float, end: float, progress: float) -> float:
    """Formulas from Hanemaaijer (2018), table 3.1, with `progress` for k / n."""
    span = start - end
    match cooling:
        case "geometric":  # which never arrives at zero: a millionth of the start stands for it
            return start and start * ((end or 1e-6 * start) / start) ** progress
        case "linear":
            return end + span * (1 - progress)
        case "quadratic":
            return end + span * (1 - progress) ** 2
        case "exponential":
            # The printed steepness is flat or undefined for small spans. At a span of 100 the
            # curve comes within 1% of both ends, so smaller spans take that shape.
            steepness = 2 * math.log(max(span, 100))
            return end + span / (1 + math.exp(steepness * (progress - 0.5)))
        case "trigonometric":
            return end + span * (1 + math.cos(math.pi * progress)) / 2
