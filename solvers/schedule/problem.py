"""The schedule model: one type for a MineLib instance, a stochastic pit or a mining complex."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import Bools, Floats, Ints
from solvers.mine.precedence import Arcs
from solvers.search.problem import Problem

Routing = Literal["planned", "cutoff"]


@dataclass(frozen=True)
class Target:
    """A band for a quantity, or for a grade, in each period. Arrays are (period,)."""

    name: str
    at: int | None  # a destination, or None for all that is mined
    of: str  # tonnes, a quantity or a grade
    low: Floats  # −inf for none
    high: Floats  # inf for none
    under: Floats  # penalty per unit below the band; inf makes that side a hard limit
    over: Floats
    reliability: float = 1.0  # share of the realisations in which a hard side must hold

    def may_fail(self, realisations: int) -> int:
        return int((1 - self.reliability) * realisations + 1e-9)


@dataclass(frozen=True)
class ScheduleProblem(Problem):
    above: Arcs  # each block's predecessors
    discount: Floats  # (period,) factor on cash
    risk_discount: Floats  # (period,) factor on penalties
    targets: tuple[Target, ...] = ()
    routing: Routing = "planned"
    allowed: Bools | None = None  # (block, destination); None allows all

    @property
    def periods(self) -> int:
        return len(self.discount)


@dataclass(frozen=True)
class Schedule:
    """A plan. Periods count from 0 here, and the one after the last means unmined."""

    period: Ints  # (block,)
    destination: Ints  # (block,) ignored where the block is unmined, or routed by cut-off


def discount_factors(rate: float, periods: int, first_too: bool = False) -> Floats:
    return (1 + rate) ** -(np.arange(periods, dtype=float) + first_too)
