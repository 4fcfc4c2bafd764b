"""Targets as linear accounts.

Every side of every target becomes "load ≤ limit", with a *lane* for each realisation, or a single
lane where they all agree. A grade band is linear too: metal − limit × tonnes ≤ 0. A block's load
is then one short contiguous vector, and scoring a move is one loop that vectorises.

An *option* is a way to route a block: a destination, or under cut-off routing the only way.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Bools, Floats, Ints
from solvers.mine.blocks import BlockModel
from solvers.schedule.problem import ScheduleProblem, Target, may_fail

_CHUNK = 5000  # blocks tabulated at a time, to bound memory


class Lanes(NamedTuple):
    """The constraints, side by side. A target's lanes are consecutive."""

    limit: Floats  # (period, lane)
    rate: Floats  # (period, lane) discounted cost per unit of excess; inf if hard, 0 if no limit
    width: Ints  # (lane,) how many lanes its side has
    first: Ints  # (target + 1,) each target's first lane
    may_fail: Ints  # (target,) how many of its hard lanes may be in excess in one period


class Side(NamedTuple):
    target: Target
    sign: int  # +1 for the upper side
    level: Floats  # (period,) 0 where that period has none
    rate: Floats  # (period,)


class Tables:
    """Works out the lanes and regimes, and then the values and loads of any blocks."""

    def __init__(self, problem: ScheduleProblem, pooled: bool = False) -> None:
        """With `pooled`, each side has one lane, for its mean over the realisations."""
        self._problem, self._pooled = problem, pooled
        sides = [sides_of(target) for target in problem.targets]
        self._sides = [side for pair in sides for side in pair]
        rates = problem.economics.rates()
        bands = [s.level for s in self._sides if s.target.of in problem.blocks.grades]
        self._priced, self.price_regime = regimes(rates, problem.periods)
        routed = rates if problem.routing == "cutoff" else []
        self._loaded, self.load_regime = regimes(bands + routed, problem.periods)

        width = np.array([load.shape[2] for load in self._loads(np.arange(1), 0)], np.int64)
        limit, rate = np.zeros((2, problem.periods, len(self._sides)))
        for index, side in enumerate(self._sides):
            limit[:, index] = side.sign * side.level * (side.target.of not in problem.blocks.grades)
            rate[:, index] = side.rate * problem.risk_discount / width[index]
        first_side = np.cumsum([0] + [len(pair) for pair in sides])
        first = np.concatenate([[0], np.cumsum(width)])[first_side]
        excused = [
            may_fail(target.reliability, width[side]) if pair else 0
            for target, pair, side in zip(problem.targets, sides, first_side, strict=False)
        ]
        limit, rate = limit.repeat(width, axis=1), rate.repeat(width, axis=1)
        self.lanes = Lanes(limit, rate, width.repeat(width), first, np.array(excused, np.int64))

    def of(self, rows: Ints) -> tuple[Floats, Floats, Bools]:
        """These blocks' `value` and `load` as a ledger holds them, and their allowed options."""
        value, load, allowed = zip(*map(self._of_chunk, chunks(rows)), strict=True)
        return np.concatenate(value), np.concatenate(load), np.concatenate(allowed)

    def cash(self, rows: Ints) -> Floats:
        """(block, price regime, option, realisation), of which `value` is the mean."""
        blocks = self._problem.blocks.take(rows)
        cash = np.stack([self._offers(blocks, rows, period) for period in self._priced], axis=1)
        return cash.max(axis=2, keepdims=True) if self._problem.routing == "cutoff" else cash

    def _of_chunk(self, rows: Ints) -> tuple[Floats, Floats, Bools]:
        value = self.cash(rows).mean(axis=3)
        allowed, none = np.isfinite(value[:, 0]), np.zeros((*value[:, 0].shape, 0))
        load = [np.concatenate([none, *self._loads(rows, t)], axis=2) for t in self._loaded]
        return np.where(allowed[:, None], value, 0), np.stack(load, axis=1), allowed

    def _offers(self, blocks: BlockModel, rows: Ints, period: int) -> Floats:
        """(block, destination, realisation) cash, or −inf where the block may not go."""
        economics, offers = self._problem.economics, []
        for index in range(len(economics.destinations)):
            cash = economics.cash(blocks, index, period)
            offers.append(np.where(economics.accepts(blocks, index), cash, -np.inf))
            if self._problem.allowed is not None:
                offers[-1][~self._problem.allowed[rows, index]] = -np.inf
        return np.stack(offers, axis=1)

    def _loads(self, rows: Ints, period: int) -> list[Floats]:
        """For each side, the (block, option, lane) load."""
        problem, blocks = self._problem, self._problem.blocks.take(rows)
        places = problem.economics.destinations
        destinations = range(len(places))
        cutoff = problem.routing == "cutoff"
        route = self._offers(blocks, rows, period).argmax(axis=1)[:, None] if cutoff else None
        loads = []
        for target, sign, level, _ in self._sides:
            feed = blocks if target.at is None else places[target.at].receive(blocks)
            load = np.stack([feed.amount(target.of, d) for d in destinations], axis=1)
            if target.of in blocks.grades:
                load = load - level[period] * feed.tonnes[:, None]
            quantity = blocks.quantities.get(target.of)
            alike = target.at is None and (quantity is None or quantity.shape[1] == 1)
            if target.at is not None:
                load = load * (np.array(destinations) == target.at)[:, None]
            if route is not None:
                load = load[:, :1] if alike else np.take_along_axis(load, route, axis=1)
            loads.append(sign * (load.mean(axis=2, keepdims=True) if self._pooled else load))
        return loads


def sides_of(target: Target) -> list[Side]:
    sides = []
    for sign, level, rate in ((-1, target.low, target.under), (1, target.high, target.over)):
        if (given := np.isfinite(level) & (rate > 0)).any():
            sides.append(Side(target, sign, np.where(given, level, 0), np.where(given, rate, 0)))
    return sides


def regimes(figures: list[Floats], periods: int) -> tuple[Ints, Ints]:
    """One period to stand for each regime, and each period's regime."""
    table = np.array([np.zeros(periods), *figures])
    _, typical, regime = np.unique(table, axis=1, return_index=True, return_inverse=True)
    return typical, regime.ravel()


def chunks(rows: Ints) -> list[Ints]:
    return list(np.array_split(rows, len(rows) // _CHUNK + 1))
