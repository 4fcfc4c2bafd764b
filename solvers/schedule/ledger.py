"""A schedule problem as the solvers see it: the blocks that matter, and linear accounts.

Every side of every target becomes "load ≤ limit", with a *lane* for each realisation, or a single
lane where they all agree. A grade band is linear too: metal − limit × tonnes ≤ 0. A block's load
is then one short contiguous vector, and scoring a move is one loop that vectorises.

An *option* is a way to route a block: a destination, or under cut-off routing the only way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.arrays import Bools, Floats, Ints
from solvers.mine.blocks import BlockModel
from solvers.mine.pits import ultimate_pit
from solvers.mine.precedence import Arcs
from solvers.schedule.problem import Schedule, ScheduleProblem, Target

_CHUNK = 50_000  # blocks tabulated at a time, to bound memory


class Lanes(NamedTuple):
    """The constraints, side by side. A target's lanes are consecutive."""

    limit: Floats  # (period, lane)
    rate: Floats  # (period, lane) discounted cost per unit of excess; inf if hard, 0 if no limit
    width: Ints  # (lane,) how many lanes its side has
    first: Ints  # (target + 1,) each target's first lane
    may_fail: Ints  # (target,) how many of its hard lanes may be in excess in one period


@dataclass(frozen=True)
class Ledger:
    """Periods that price, or load, blocks alike share a *regime*, and so one table."""

    blocks: Ints  # (block,) row in the problem; every block comes after its predecessors
    rows: int  # blocks in the problem
    above: Arcs
    below: Arcs
    discount: Floats  # (period,)
    value: Floats  # (block, price regime, option) expected undiscounted cash
    price_regime: Ints  # (period,)
    load: Floats  # (block, load regime, option, lane)
    load_regime: Ints  # (period,)
    useful: Bools  # (block, option) allowed, and not beaten on every count by another option
    lanes: Lanes

    @property
    def periods(self) -> int:
        return len(self.discount)

    def take(self, blocks: Ints) -> "Ledger":
        above = self.above.among(blocks)
        tables = {
            name: getattr(self, name)[blocks] for name in ("blocks", "value", "load", "useful")
        }
        return replace(self, above=above, below=above.reversed(), **tables)

    def best_options(self) -> Ints:
        return np.where(self.useful, self.value.mean(axis=1), -np.inf).argmax(axis=1)

    def typical_load(self) -> Floats:
        """(lane,) root mean square of the loads that are not nil."""
        load = self.load[:: len(self.load) // 5000 + 1, 0]
        squares, loaded = np.square(load).sum(axis=(0, 1)), np.count_nonzero(load, axis=(0, 1))
        return np.where(loaded > 0, np.sqrt(squares / np.maximum(loaded, 1)), 1.0)

    def schedule(self, period: Ints, option: Ints) -> Schedule:
        """The plan for the whole problem, given one for the ledger's blocks."""
        plan = Schedule(np.full(self.rows, self.periods, np.int16), np.zeros(self.rows, np.int16))
        plan.period[self.blocks] = period
        plan.destination[self.blocks] = np.where(period < self.periods, option, 0)
        return plan

    def restrict(self, plan: Schedule) -> tuple[Ints, Ints]:
        """Periods and options for the ledger's blocks. What this drops, no plan needs."""
        period, option = plan.period[self.blocks], self.best_options()
        if self.value.shape[2] > 1:
            option = np.where(period < self.periods, plan.destination[self.blocks], option)
        return period, option

    def heaviest(self) -> Floats:
        """(period, lane) the greatest excess that any plan could have."""
        return np.maximum(self.load, 0).max(axis=(1, 2)).sum(axis=0) - self.lanes.limit

    def totals(self, period: Ints, option: Ints) -> tuple[float, Floats]:
        """A plan's discounted value, and its (period, lane) excess of load over limit."""
        value, excess = 0.0, -self.lanes.limit
        for t in range(self.periods):
            mined = np.flatnonzero(period == t)
            value += self.discount[t] * self.value[mined, self.price_regime[t], option[mined]].sum()
            excess[t] += self.load[mined, self.load_regime[t], option[mined]].sum(axis=0)
        return value, excess


def ledger_of(problem: ScheduleProblem) -> Ledger:
    tables = _Tables(problem)
    chunks = np.array_split(np.arange(len(problem.blocks)), len(problem.blocks) // _CHUNK + 1)
    pit = np.flatnonzero(_worth_considering(problem, tables, chunks))
    pit = pit[np.argsort(problem.above.among(pit).depths(), kind="stable")]
    parts = [tables.of(chunk) for chunk in np.array_split(pit, len(pit) // _CHUNK + 1)]
    value, load, allowed = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    above = problem.above.among(pit)
    return Ledger(
        blocks=pit,
        rows=len(problem.blocks),
        above=above,
        below=above.reversed(),
        discount=problem.discount,
        value=value,
        price_regime=tables.price_regime,
        load=load,
        load_regime=tables.load_regime,
        useful=_undominated(value, load, allowed),
        lanes=tables.lanes,
    )


class _Side(NamedTuple):
    target: Target
    sign: int  # +1 for the upper side
    level: Floats  # (period,) 0 where that period has none
    rate: Floats  # (period,)


class _Tables:
    """Works out the lanes and regimes, and then the values and loads of any blocks."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self._problem = problem
        sides = [_sides(target) for target in problem.targets]
        self._sides = [side for pair in sides for side in pair]
        rates = problem.economics.rates()
        bands = [s.level for s in self._sides if s.target.of in problem.blocks.grades]
        self._priced, self.price_regime = _regimes(rates, problem.periods)
        routed = rates if problem.routing == "cutoff" else []
        self._loaded, self.load_regime = _regimes(bands + routed, problem.periods)

        width = np.array([load.shape[2] for load in self._loads(np.arange(1), 0)], np.int64)
        limit, rate = np.zeros((2, problem.periods, len(self._sides)))
        for index, side in enumerate(self._sides):
            limit[:, index] = side.sign * side.level * (side.target.of not in problem.blocks.grades)
            rate[:, index] = side.rate * problem.risk_discount / width[index]
        first_side = np.cumsum([0] + [len(pair) for pair in sides])
        first = np.concatenate([[0], np.cumsum(width)])[first_side]
        may_fail = [
            target.may_fail(width[side]) if pair else 0
            for target, pair, side in zip(problem.targets, sides, first_side, strict=False)
        ]
        limit, rate = limit.repeat(width, axis=1), rate.repeat(width, axis=1)
        self.lanes = Lanes(limit, rate, width.repeat(width), first, np.array(may_fail, np.int64))

    def of(self, rows: Ints) -> tuple[Floats, Floats, Bools]:
        """These blocks' `value` and `load`, and which options they are allowed."""
        problem, blocks = self._problem, self._problem.blocks.take(rows)
        offers = [self._offers(blocks, rows, period) for period in self._priced]
        if problem.routing == "cutoff":
            offers = [offer.max(axis=1, keepdims=True) for offer in offers]
        value = np.stack([offer.mean(axis=2) for offer in offers], axis=1)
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
            loads.append(sign * load)
        return loads


def _sides(target: Target) -> list[_Side]:
    sides = []
    for sign, level, rate in ((-1, target.low, target.under), (1, target.high, target.over)):
        if (given := np.isfinite(level) & (rate > 0)).any():
            sides.append(_Side(target, sign, np.where(given, level, 0), np.where(given, rate, 0)))
    return sides


def _regimes(figures: list[Floats], periods: int) -> tuple[Ints, Ints]:
    """One period to stand for each regime, and each period's regime."""
    table = np.array([np.zeros(periods), *figures])
    _, typical, regime = np.unique(table, axis=1, return_index=True, return_inverse=True)
    return typical, regime.ravel()


def _worth_considering(problem: ScheduleProblem, tables: _Tables, chunks: Sequence[Ints]) -> Bools:
    """A pit that some optimal plan stays inside.

    It is the ultimate pit when each block is given its best price and all the penalties that it
    could possibly relieve. A block that helps with a hard limit is kept whatever it costs.
    """
    rate = (tables.lanes.rate / problem.discount[:, None]).max(axis=0)
    hard = np.isinf(rate)
    hopes, vital = [], []
    for chunk in chunks:
        value, load, allowed = tables.of(chunk)
        relief = np.maximum(-load, 0).max(axis=1) * allowed[:, :, None]
        hope = value.max(axis=1) + relief @ np.where(hard, 0, rate)
        hopes.append(np.where(allowed, hope, -np.inf).max(axis=1))
        vital.append(relief[:, :, hard].any(axis=(1, 2)))
    hope = np.concatenate(hopes)
    hope[np.concatenate(vital)] = np.abs(hope).sum() + 1
    return ultimate_pit(hope, problem.above)


def _undominated(value: Floats, load: Floats, allowed: Bools) -> Bools:
    useful = allowed.copy()
    for option in reversed(range(allowed.shape[1])):
        for rival in set(range(allowed.shape[1])) - {option}:
            richer = (value[:, :, rival] >= value[:, :, option]).all(axis=1)
            lighter = (load[:, :, rival] <= load[:, :, option]).all(axis=(1, 2))
            useful[:, option] &= ~(useful[:, rival] & richer & lighter)
    return useful
