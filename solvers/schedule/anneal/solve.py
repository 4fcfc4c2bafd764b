"""`method: anneal` for schedules: its settings, and the stages of a chain."""

from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from solvers.schedule.anneal.search import Search
from solvers.schedule.anneal.windows import refine
from solvers.schedule.ledger import Ledger, ledger_of
from solvers.schedule.problem import ScheduleProblem
from solvers.schedule.relax.bound import relaxation_of
from solvers.schedule.rounding import toposort_start
from solvers.schedule.settings import Started
from solvers.search.chain import Budget, Chain, Result
from solvers.search.cooling import temperature_at
from solvers.search.settings import AnnealSettings, Positive

_HOT, _COLD = 4.0, 0.015  # in typical gains
_REFINING = 0.5  # share of an ample budget
_AMPLE = Budget(seconds=3, moves=2e7)


class ScheduleAnneal(Started, AnnealSettings):
    penalty_factor: Positive = 1.0
    """Multiplies the weights that steer the search back inside its targets."""
    refine: Annotated[float, Field(ge=0, le=0.9)] | None = None
    """The share of the budget that goes to exact solves of small windows, after the cooling. By
    default it is a half where that pays, and 0 if the cooling or a temperature is given."""

    def search_space(self) -> dict[str, Any]:
        return super().search_space() | {"penalty_factor": {"low": 0.1, "high": 10, "log": True}}

    def refining(self, ledger: Ledger, budget: Budget) -> float:
        if self.refine is not None:
            return self.refine
        own_cooling = self.cooling != "geometric" or {
            self.start_temperature,
            self.end_temperature,
        } != {None}
        ample = budget.seconds >= _AMPLE.seconds and budget.moves >= _AMPLE.moves
        # Across many realisations no period can be filled exactly, and cooling does better.
        certain = bool((ledger.lanes.width == 1).all())
        return _REFINING * (ample and certain and not own_cooling)


def solve(problem: ScheduleProblem, settings: ScheduleAnneal, seed: int, budget: Budget) -> Result:
    ledger = problem.once(ledger_of)
    search, span = Search(ledger, settings.penalty_factor, seed), None
    state = search.state_of(*ledger.restrict(settings.first_plan(problem)))
    if (
        toposort_start in settings.groundwork(problem)
        and problem.once(relaxation_of).bound is not None
    ):
        relaxation = problem.once(relaxation_of)
        search.steering.multiplier[:-1], span = relaxation.price, relaxation.span()
    # A small mine has no crowd of blocks to even out its barriers, so it starts hotter.
    hot = _HOT + 300 / max(len(ledger.blocks), 1)
    start, end = settings.temperatures(hot * search.gain, _COLD * search.gain)

    chain = Chain(budget, settings)
    chain.record(state.objective, state.tally.best, state.tally.penalty, start)
    cooling = partial(temperature_at, settings.cooling, start, end)
    search.cool(state, cooling, chain, 1 - settings.refining(ledger, budget), span)
    if not np.isfinite(state.tally.best):
        return chain.result(ledger.schedule(state.period, state.option))
    state = refine(search, state, chain, seed)
    return chain.result(ledger.schedule(state.best_period, state.best_option))
