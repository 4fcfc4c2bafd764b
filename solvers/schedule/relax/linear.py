"""The schedule model in "by" variables, which every relaxation shares.

Layer `period × options + option` of a block is 1 if the block is mined before that period, or in
it under that option or an earlier one. Each layer implies the next, and the last layer of a
period keeps the slopes: so but for the targets, a plan is a closed set.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Bools, Floats, Ints
from solvers.mine.precedence import Arcs
from solvers.schedule.ledger import Ledger
from solvers.search.mip import ABSENT, Programme

_NIL = 1e-6
_ELASTIC = 1e4  # a relaxation's price on a hard limit, in the richest value per unit of load


@dataclass(frozen=True)
class Relaxation:
    """A fractional plan, in the figures that a rounding needs."""

    bound: float | None  # None if no plan can meet the hard limits
    share: Floats  # (period, option, block) of the block that is mined then, and goes there
    excess: Floats  # (period, lane) of load over limit
    price: Floats  # (period, lane) the dual values

    def mined_by(self) -> Floats:
        """(period, block) the share that is mined by the end of each period."""
        return np.cumsum(self.share.sum(axis=1), axis=0)

    def span(self) -> Ints:
        """(side, block) the first and the last period with a share; unmined counts as a period."""
        by = self.mined_by()
        return np.stack([(by < _NIL).sum(axis=0), (by < 1 - _NIL).sum(axis=0)])


class Whole(NamedTuple):
    """The model with a variable for every layer of every block."""

    programme: Programme
    by: Ints  # (layer, block) variables
    limits: Ints  # (period, lane) rows


@dataclass(frozen=True)
class Linear:
    ledger: Ledger
    above: Arcs
    option: Ints  # (block, slot) the useful options, repeated to fill the slots
    rate: Floats  # (period, lane) as the ledger's, but 0 on a limit that need not always hold
    barred: Bools | None = None  # (layer, block) fixed at 0

    @classmethod
    def of(cls, ledger: Ledger) -> "Linear":
        count, lanes = ledger.useful.sum(axis=1, keepdims=True), ledger.lanes
        slots = np.minimum(np.arange(count.max(initial=1)), count - 1)
        option = np.take_along_axis(np.argsort(~ledger.useful, axis=1, kind="stable"), slots, 1)
        excused = np.repeat(lanes.may_fail > 0, np.diff(lanes.first)) & np.isinf(lanes.rate)
        return cls(ledger, ledger.above, option, np.where(excused, 0, lanes.rate))

    @property
    def shape(self) -> tuple[int, int, int]:
        """(period, slot, block)"""
        return self.ledger.periods, self.option.shape[1], len(self.option)

    @property
    def sloped(self) -> Bools:
        periods, slots, _ = self.shape
        return np.arange(periods * slots) % slots == slots - 1

    def profit(self, price: Floats) -> Floats:
        """(period, slot, block) discounted value, less the loads at these (period, lane) prices."""
        ledger, (blocks, _, options, lanes) = self.ledger, self.ledger.load.shape
        net = ledger.discount[:, None, None] * ledger.value.transpose(1, 0, 2)[ledger.price_regime]
        for regime in range(ledger.load.shape[1]):
            periods = ledger.load_regime == regime
            charge = price[periods] @ ledger.load[:, regime].reshape(blocks * options, lanes).T
            net[periods] -= charge.reshape(len(charge), blocks, options)
        return np.ascontiguousarray(net[:, np.arange(blocks), self.option.T])

    def elastic_rate(self) -> Floats:
        """The rates with a very high one for each hard limit, so that an LP is never infeasible."""
        richest = np.abs(self.ledger.value).max(initial=1) / self.ledger.typical_load()
        return np.where(np.isinf(self.rate), _ELASTIC * richest, self.rate)

    def relaxation(self, by: Floats, bound: float, price: Floats) -> Relaxation:
        """From the values of the (layer, block) variables."""
        ledger, blocks = self.ledger, np.arange(len(self.option))
        steps = np.maximum(np.diff(by, axis=0, prepend=0), 0).reshape(self.shape)
        share = np.zeros((ledger.periods, ledger.value.shape[2], len(blocks)))
        for slot, option in enumerate(self.option.T):
            share[:, option, blocks] += steps[:, slot]
        loads = [
            np.einsum("ob,bol->l", share[t], ledger.load[:, regime])
            for t, regime in enumerate(ledger.load_regime)
        ]
        lowest = np.minimum(ledger.value.min(axis=(1, 2)), 0).sum() - self._most_penalty()
        return Relaxation(
            bound if bound >= lowest - 1e-6 * abs(lowest) - 1e-6 else None,
            share,
            loads - ledger.lanes.limit,
            price,
        )

    def encode(self, period: Ints, option: Ints) -> Bools:
        """A plan for the ledger's blocks as (layer, block) variables."""
        periods, slots, _ = self.shape
        layer = period.astype(int) * slots + (self.option == option[:, None]).argmax(axis=1)
        return np.arange(periods * slots)[:, None] >= layer

    def decode(self, by: Floats) -> tuple[Ints, Ints]:
        period, slot = np.divmod((by < 0.5).sum(axis=0), self.shape[1])
        return period, self.option[np.arange(len(slot)), slot]

    def whole(self, integer: bool = False) -> Whole:
        """The exact model, or its relaxation with elastic limits."""
        ledger, model, blocks = self.ledger, Programme(), np.arange(len(self.option))[:, None]
        gain = by_weights(self.profit(np.zeros(self.rate.shape)))
        by = model.variables(gain, high=1 if self.barred is None else ~self.barred, whole=integer)
        model.low[by[-1]] = integer and ledger.last_period < ledger.periods
        model.at_most(by[:-1], by[1:])
        model.at_most(by[self.sloped][:, self.above.tails()], by[self.sloped][:, self.above.block])

        layers = by.reshape(ledger.periods, 1, -1)
        before = np.concatenate([np.full_like(by[:1], ABSENT), by[:-1]]).reshape(layers.shape)
        load = ledger.load[blocks, :, self.option][:, :, ledger.load_regime]
        load = load.transpose(2, 3, 1, 0).reshape(*self.rate.shape, layers.shape[2])
        rate = self.rate if integer else self.elastic_rate()
        over = model.variables(
            -np.where(np.isinf(rate), 0, rate), high=np.where(np.isinf(rate), 0, np.inf)
        )
        rows = model.rows(
            (load, layers), (-load, before), (-1, over[..., None]), high=ledger.lanes.limit
        )
        if integer:
            self._allow_failures(model, over)
        return Whole(model, by, rows)

    def _allow_failures(self, model: Programme, over: Ints) -> None:
        """A binary excuses a lane of a target with a reliability, and only so many may be set."""
        lanes, heaviest = self.ledger.lanes, np.maximum(self.ledger.heaviest(), 0)
        for target in np.flatnonzero(lanes.may_fail):
            own = slice(lanes.first[target], lanes.first[target + 1])
            hard = np.isinf(lanes.rate[:, own])
            excused = model.variables(np.zeros(hard.shape), whole=True)[..., None]
            model.rows(
                (hard[..., None], over[:, own, None]), (-heaviest[:, own, None], excused), high=0
            )
            model.rows((hard, excused[..., 0]), high=lanes.may_fail[target])

    def _most_penalty(self) -> float:
        soft = np.where(np.isinf(self.rate), 0, self.rate)
        return float(np.sum(soft * np.maximum(self.ledger.heaviest(), 0)))


def by_weights(profit: Floats) -> Floats:
    """(layer, block) weights whose sum from any layer on is the profit of mining in that layer."""
    return -np.diff(profit.reshape(profit.shape[0] * profit.shape[1], -1), axis=0, append=0)
