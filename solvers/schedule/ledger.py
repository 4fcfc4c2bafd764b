"""A schedule problem as the solvers see it: the blocks that matter, their values and loads."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Bools, Floats, Ints
from solvers.mine.pits import ultimate_pit
from solvers.mine.precedence import Arcs
from solvers.schedule.lanes import Lanes, Tables, chunks
from solvers.schedule.problem import Schedule, ScheduleProblem
from solvers.schedule.works.linear import stand_ins, works_of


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
    last_period: int  # that a block may have: the one that means unmined, unless all must be mined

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
        return np.minimum(period, self.last_period), option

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
    """For a mining complex, this is of the simple mine that is most like it."""
    simple = stand_ins(problem)
    tables = [Tables(each, pooled=bool(problem.nonlinear_parts)) for each in simple]
    hope = np.max([_hope(each, problem) for each in tables], axis=0)
    best = hope.max(axis=1)
    best[np.isinf(best)] = np.abs(best[np.isfinite(best)]).sum() + 1
    pit = np.flatnonzero(ultimate_pit(best, problem.above) | problem.mine_all)
    pit = pit[np.argsort(problem.above.among(pit).depths(), kind="stable")]
    value, load, allowed = tables[0].of(pit)
    above, nonlinear = problem.above.among(pit), bool(problem.nonlinear_parts or problem.min_npv)
    return Ledger(
        blocks=pit,
        rows=len(problem.blocks),
        above=above,
        below=above.reversed(),
        discount=problem.discount,
        value=value,
        price_regime=tables[0].price_regime,
        load=load,
        load_regime=tables[0].load_regime,
        useful=_wanted(problem, hope[pit], value, allowed)
        if nonlinear
        else _undominated(value, load, allowed),
        lanes=tables[0].lanes,
        last_period=problem.periods - problem.mine_all,
    )


def _hope(tables: Tables, problem: ScheduleProblem) -> Floats:
    """(block, option) its best price plus every penalty that it could relieve; inf if a hard one.

    Some optimal plan stays inside the ultimate pit of these values.
    """
    rate = (tables.lanes.rate / problem.discount[:, None]).max(axis=0)
    hard, hopes = np.isinf(rate), []
    for chunk in chunks(np.arange(len(problem.blocks))):
        value, load, allowed = tables.of(chunk)
        relief = np.maximum(-load, 0).max(axis=1)
        hope = value.max(axis=1) + relief @ np.where(hard, 0, rate)
        hope[relief[:, :, hard].any(axis=2)] = np.inf
        hopes.append(np.where(allowed, hope, -np.inf))
    return np.concatenate(hopes)


def _wanted(problem: ScheduleProblem, hope: Floats, value: Floats, allowed: Bools) -> Bools:
    """In a complex, every allowed option, unless no plant could do better than a plain dump."""
    places = np.arange(allowed.shape[1])
    plain = ~np.isin(
        places, [*works_of(problem), *(t.at for t in problem.targets if t.at is not None)]
    )
    plain &= [not problem.economics.destinations[d].recovery for d in places]
    by_destination = any(q.shape[1] > 1 for q in problem.blocks.quantities.values())
    if problem.routing == "cutoff" or by_destination or any(t.ratio for t in problem.targets):
        return allowed
    dumped = np.where(allowed & plain, value.min(axis=1), -np.inf).max(axis=1)
    return allowed & (plain | (np.where(plain, -np.inf, hope).max(axis=1) > dumped)[:, None])


def _undominated(value: Floats, load: Floats, allowed: Bools) -> Bools:
    useful = allowed.copy()
    for option in reversed(range(allowed.shape[1])):
        for rival in set(range(allowed.shape[1])) - {option}:
            richer = (value[:, :, rival] >= value[:, :, option]).all(axis=1)
            lighter = (load[:, :, rival] <= load[:, :, option]).all(axis=(1, 2))
            useful[:, option] &= ~(useful[:, rival] & richer & lighter)
    return useful
