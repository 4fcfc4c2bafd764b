"""One cooling of a plan: explore with every period open, then close the periods in turn."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.schedule.anneal.moves import Mix, sweep
from solvers.schedule.anneal.state import EARLIER, LATER, Mine, State
from solvers.schedule.anneal.steering import Steering
from solvers.schedule.ledger import Ledger
from solvers.search.chain import Chain
from solvers.search.random import stream

_SWEEPS = 3000
_EXPLORING = 0.8  # share of the cooling with every period open
_CLOSING, _FADING = 0.3, 0.9  # shares of the rest by which all are closed, and all prices gone
_SWAPS, _REROUTES = 0.6, 0.15  # shares of the moves, where they apply


class Search:
    """What stays the same through a chain."""

    def __init__(self, ledger: Ledger, penalty_factor: float, seed: int) -> None:
        self.ledger, self.mine, self.rng = ledger, Mine.of(ledger), stream(seed)
        self.gain = typical_gain(ledger)
        self.steering = Steering(ledger, self.gain * penalty_factor)

    def state_of(self, period: Ints, option: Ints) -> State:
        return State.of(self.ledger, self.mine, period, option)

    def sweep(
        self, state: State, effort: Floats, temperature: float, moves: int, swaps: bool = False
    ) -> None:
        """`effort` weighs the boundaries between periods."""
        shares = np.cumsum(effort)
        mix = Mix(shares / shares[-1], _SWAPS * swaps, _REROUTES * bool(len(self.mine.flexible)))
        sweep(self.mine, state, self.steering.prices, mix, self.rng, float(temperature), moves)

    def cool(
        self,
        state: State,
        temperature_at: Callable[[float], float],
        chain: Chain,
        until: float,
        span: Ints | None,
    ) -> None:
        """Cool over the budget up to `until`.

        While the plan is molten, each block stays within its (side, block) `span` of periods in
        the relaxation, which has already got the rest right.
        """
        periods, unbounded = self.ledger.periods, state.furthest.copy()
        molten = self.gain * (0.3 + (1000 / max(len(state.period), 1)) ** 2)
        in_doubt = np.full(periods, np.inf)
        if span is not None:
            state.furthest[:] = span
            in_doubt = np.array([np.sum((span[0] <= t) & (t < span[1])) for t in range(periods)])
        least = min(max(len(state.period), 200), 5000)
        for moves in chain.sweeps(round(_SWEEPS / until), until, least):
            progress = min(chain.progress / until, 1)
            temperature, settling = (
                temperature_at(progress),
                max(progress - _EXPLORING, 0) / (1 - _EXPLORING),
            )
            if span is not None and (temperature < molten or progress > _EXPLORING * 0.7):
                state.furthest[:], span, in_doubt = unbounded, None, np.full(periods, np.inf)
            closed = int(np.ceil(min(settling / _CLOSING, 1) * periods))
            self.steering.update(state.excess, closed, faded=0.01 ** max(1 - settling / _FADING, 0))
            # Early boundaries are shorter, but they matter more.
            legal = np.minimum(
                state.free_count[:-1, LATER] + state.free_count[1:, EARLIER], in_doubt
            )
            self.sweep(
                state, np.sqrt(legal + 1e-3) * self.ledger.discount, temperature, moves, closed > 0
            )
            tally = state.figures()
            chain.record(
                tally["value"] - tally["penalty"], tally["best"], tally["penalty"], temperature
            )
            chain.stop_if_rejected(tally["rejections"])


def typical_gain(ledger: Ledger) -> float:
    """What one move is worth: a block's value over one period's discount, or its penalties."""
    if not len(ledger.blocks):
        return 1.0
    value = np.abs(ledger.value.mean(axis=1)[np.arange(len(ledger.blocks)), ledger.best_options()])
    delay = 1 - ledger.discount[1] / ledger.discount[0] if ledger.periods > 1 else 0
    rate = np.where(np.isinf(ledger.lanes.rate), 0, ledger.lanes.rate).max(axis=0)
    return float(max(value.mean() * max(delay, 0.05), 1e-3 * rate @ ledger.typical_load())) or 1.0
