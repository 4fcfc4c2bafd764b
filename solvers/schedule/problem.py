"""The schedule model: one type for a MineLib instance, a stochastic pit or a mining complex."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.arrays import Bools, Floats, Ints
from solvers.errors import InputError
from solvers.mine.blocks import BlockModel
from solvers.mine.precedence import Arcs
from solvers.search.problem import Problem

Routing = Literal["planned", "cutoff"]
STOCK = "stock"  # what a target on a stockpile's level is of: its tonnes at the period's end


@dataclass(frozen=True)
class Target:
    """A band for a quantity, or for a grade, in each period. Arrays are (period,)."""

    name: str
    at: int | None  # a destination; after those, a transport system; None for all that is mined
    of: str  # tonnes, a quantity, a grade or STOCK
    low: Floats  # −inf for none
    high: Floats  # inf for none
    under: Floats  # penalty per unit below the band; inf makes that side a hard limit
    over: Floats
    reliability: float = 1.0  # share of the realisations in which a hard side must hold
    ratio: bool = False  # a grade deviates by its distance alone, and not tonnes × distance
    by_mode: Floats | None = None  # (side, mode, period) low and high, where modes differ

    def in_modes(self, mode: Ints | int) -> "Target":
        """The band while its plant runs in these (period,) modes, or its last if it has fewer."""
        if self.by_mode is None:
            return self
        mode = np.minimum(mode, self.by_mode.shape[1] - 1)
        low, high = self.by_mode[:, mode, np.arange(len(self.low))]
        return replace(self, low=low, high=high, by_mode=None)


@dataclass(frozen=True)
class Stockpile:
    """It holds each material type apart, and tops up its plants in the order given."""

    destination: int
    feeds: tuple[int, ...]
    rehandle_cost: Floats  # (period,) per tonne
    opening: BlockModel | None = None  # one block, as it would have been in the ground


@dataclass(frozen=True)
class Transport:
    name: str
    cost: Floats  # (period,) per tonne of a plant's output
    serves: tuple[int, ...]


@dataclass(frozen=True)
class MinimumNPV:
    value: float  # with the investment added
    reliability: float


@dataclass(frozen=True)
class ScheduleProblem(Problem):
    above: Arcs  # each block's predecessors
    discount: Floats  # (period,) factor on cash
    risk_discount: Floats  # (period,) factor on penalties
    targets: tuple[Target, ...] = ()
    routing: Routing = "planned"
    allowed: Bools | None = None  # (block, destination); None allows all
    stockpiles: tuple[Stockpile, ...] = ()
    transport: tuple[Transport, ...] = ()
    min_npv: MinimumNPV | None = None
    mine_all: bool = False

    @property
    def periods(self) -> int:
        return len(self.discount)

    @property
    def nonlinear_parts(self) -> list[str]:
        """The parts under which a block's worth depends on what else is mined."""
        parts = {
            "stockpiles": self.stockpiles,
            "operating modes": any(place.modes for place in self.economics.destinations),
            "transport": self.transport,
            "ratio deviations": any(target.ratio for target in self.targets),
        }
        return [name for name, present in parts.items() if present]

    @property
    def has_bound(self) -> bool:
        return not self.nonlinear_parts

    def refuse_parts(self, method: str, mine_all: bool = True) -> None:
        """For a method that can handle a linear mine alone."""
        parts = self.nonlinear_parts + ["min_npv"] * bool(self.min_npv)
        if parts := parts + ["mine_all"] * (mine_all and self.mine_all):
            raise InputError(f"{method} cannot handle {' or '.join(parts)}. Use method: anneal.")

    def served(self) -> Bools:
        """(destination, system)"""
        places = range(len(self.economics.destinations))
        return np.array([[d in system.serves for system in self.transport] for d in places], bool)


@dataclass(frozen=True)
class Schedule:
    """A plan. Periods count from 0 here, and the one after the last means unmined."""

    period: Ints  # (block,)
    destination: Ints  # (block,) ignored where the block is unmined, or routed by cut-off
    mode: Ints | None = None  # (period, destination); None is the first mode throughout
    share: Floats | None = None  # (period, destination, system) of its output; None shares evenly

    def operations(self, problem: ScheduleProblem) -> tuple[Ints, Floats]:
        """`mode` and `share`, filled in."""
        served = problem.served()
        even = np.tile(
            served / np.maximum(served.sum(axis=1, keepdims=True), 1), (problem.periods, 1, 1)
        )
        mode = np.zeros(even.shape[:2], np.int64) if self.mode is None else self.mode
        return mode, even if self.share is None else self.share


def discount_factors(rate: float, periods: int, first_too: bool = False) -> Floats:
    return (1 + rate) ** -(np.arange(periods, dtype=float) + first_too)


def may_fail(reliability: float, realisations: int) -> int:
    return int((1 - reliability) * realisations + 1e-9)
