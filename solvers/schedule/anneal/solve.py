"""`method: anneal` for schedules: explore with every period open, then close them in turn."""

from typing import Any, Literal

import numpy as np

from solvers.errors import InputError
from solvers.schedule.anneal.moves import Mix, sweep
from solvers.schedule.anneal.state import EARLIER, LATER, Mine, State
from solvers.schedule.anneal.steering import Steering
from solvers.schedule.evaluate import slope_violations
from solvers.schedule.ledger import Ledger, ledger_of
from solvers.schedule.problem import Schedule, ScheduleProblem
from solvers.schedule.start import nested_pit_start
from solvers.search.chain import Budget, Chain, Result
from solvers.search.cooling import temperature_at
from solvers.search.problem import Groundwork
from solvers.search.random import stream
from solvers.search.settings import AnnealSettings, GivenPlan, Positive

_SWEEPS = 4000
_EXPLORING = 0.75  # share of the budget with every period open
_CLOSING, _FADING = 0.3, 0.9  # shares of the rest by which all are closed, and all prices gone
_HOT, _COLD = 3.0, 0.03  # in typical gains


class ScheduleAnneal(AnnealSettings):
    start: Literal["nested-pits"] | GivenPlan = "nested-pits"
    penalty_factor: Positive = 1.0
    """Multiplies the weights that steer the search back inside its targets."""

    def search_space(self) -> dict[str, Any]:
        return super().search_space() | {"penalty_factor": {"low": 0.1, "high": 10, "log": True}}

    def groundwork(self, problem: ScheduleProblem) -> tuple[Groundwork, ...]:
        return (ledger_of,) if isinstance(self.start, GivenPlan) else (nested_pit_start,)

    def check(self, problem: ScheduleProblem) -> None:
        if isinstance(self.start, GivenPlan) and (
            broken := slope_violations(problem, self.start.plan)
        ):
            raise InputError(f"the start {self.start.file} breaks the {broken[0]}. Correct it.")

    def first_plan(self, problem: ScheduleProblem) -> Schedule:
        return (
            self.start.plan if isinstance(self.start, GivenPlan) else problem.once(nested_pit_start)
        )


def solve(problem: ScheduleProblem, settings: ScheduleAnneal, seed: int, budget: Budget) -> Result:
    ledger = problem.once(ledger_of)
    mine = Mine.of(ledger)
    state = State.of(ledger, mine, *ledger.restrict(settings.first_plan(problem)))
    gain = typical_gain(ledger)
    steering, rng = Steering(ledger, gain * settings.penalty_factor), stream(seed)
    # A small mine has no crowd of blocks to even out its barriers, so it starts hotter.
    hot = _HOT + 300 / max(len(ledger.blocks), 1)
    start, end = settings.temperatures(hot * gain, _COLD * gain)

    chain = Chain(budget, settings)
    chain.record(state.objective, state.tally.best, state.tally.penalty, start)
    for moves in chain.sweeps(_SWEEPS):
        temperature = temperature_at(settings.cooling, start, end, chain.progress)
        settling = max(chain.progress - _EXPLORING, 0) / (1 - _EXPLORING)
        closed = int(np.ceil(min(settling / _CLOSING, 1) * ledger.periods))
        steering.update(state.excess, closed, faded=0.01 ** max(1 - settling / _FADING, 0))
        sweep(mine, state, steering.prices, _mix(mine, state, closed > 0), rng, temperature, moves)
        chain.record(state.objective, state.tally.best, state.tally.penalty, temperature)
        chain.stop_if_rejected(state.tally.rejections, settings.max_rejections)

    if np.isfinite(state.tally.best):
        return chain.result(ledger.schedule(state.best_period, state.best_option))
    return chain.result(ledger.schedule(state.period, state.option))


def typical_gain(ledger: Ledger) -> float:
    """What one move is worth: a block's value over one period's discount, and its penalties."""
    if not len(ledger.blocks):
        return 1.0
    value = np.abs(ledger.value.mean(axis=1)[np.arange(len(ledger.blocks)), ledger.best_options()])
    delay = 1 - ledger.discount[1] / ledger.discount[0] if ledger.periods > 1 else 0
    rate = np.where(np.isinf(ledger.lanes.rate), 0, ledger.lanes.rate).max(axis=0)
    return float(max(value.mean() * max(delay, 0.05), 1e-3 * rate @ ledger.typical_load())) or 1.0


def _mix(mine: Mine, state: State, settling: bool) -> Mix:
    """Early boundaries get more of the moves: they are shorter, but they matter more."""
    legal = state.free_count[:-1, LATER] + state.free_count[1:, EARLIER]
    effort = np.cumsum(np.sqrt(legal + 1e-3) * mine.discount[:-1])
    reroutes = 0.15 if len(mine.flexible) else 0.0
    return Mix(effort / effort[-1], swaps=0.6 if settling else 0.0, reroutes=reroutes)
