"""`method: anneal` for schedules: its settings, and the stages of a chain."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from solvers.arrays import Ints
from solvers.schedule.anneal import kumral, montiel
from solvers.schedule.anneal.search import Search
from solvers.schedule.anneal.windows import refine
from solvers.schedule.ledger import ledger_of
from solvers.schedule.problem import ScheduleProblem
from solvers.schedule.relax.bound import relaxation_of
from solvers.schedule.rounding import toposort_start
from solvers.schedule.settings import Started
from solvers.schedule.works.search import WorksSearch, has_works, search_for
from solvers.schedule.works.stocking import cool_with_stock
from solvers.schedule.works.tables import works_tables
from solvers.search.chain import Budget, Chain, Result
from solvers.search.problem import Groundwork
from solvers.search.settings import AnnealSettings, Count, GivenPlan, NotNegative, Positive

_HOT, _COLD = 4.0, 0.015  # in typical gains
_FOR_COMPLEX = 3  # times as hot: its start knows nothing of stock or modes, and has further to go
_REFINING = 0.5  # share of an ample budget
_AMPLE = Budget(seconds=3, moves=2e7)


class ScheduleAnneal(Started, AnnealSettings):
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "montiel": {"perturbation": "profitability", "start": "nested-pits", "cycles": 2},
        "kumral": {
            "perturbation": "several-blocks",
            "start": "goal-programme",
            "agreement": 0.8,
            "cooling": "adaptive",
            "start_temperature": 0.00024,
            "cooling_step": 0.0005,
            "reheating_step": 0.000015,
        },
    }

    start: Literal["auto", "nested-pits", "toposort", "goal-programme"] | GivenPlan = "auto"  # type: ignore[assignment]
    penalty_factor: Positive = 1.0
    """Multiplies the weights that steer the search back inside its targets."""
    refine: Annotated[float, Field(ge=0, le=0.9)] | None = None
    """The share of the budget that goes to exact solves of small windows, after the cooling. By
    default it is a half where that pays, and 0 if the cooling or a temperature is given."""
    perturbation: Literal["free-blocks", "profitability", "several-blocks"] = "free-blocks"
    """Pitlab's own moves, Montiel's or Kumral's. Kumral's temperature is a relative change."""
    cycles: Annotated[Count, Field(le=1000)] = 1
    """Under `profitability`: how many times to cool."""
    mode_temperature: NotNegative | None = None
    """Under `profitability`: at the start, for operating modes; by default the blocks'."""
    transport_temperature: NotNegative | None = None
    most_blocks: Annotated[Count, Field(le=100)] = 5
    """Under `several-blocks`: in one move."""
    agreement: Annotated[float, Field(gt=0.5, le=1)] | None = None
    """Fix a block's destination if it is the best one in this share of the realisations."""

    def search_space(self) -> dict[str, Any]:
        if self.perturbation == "several-blocks":
            hot = {"low": 1e-6, "high": 1e-1, "log": True}
            return {"start_temperature": hot, "most_blocks": {"low": 1, "high": 10}}
        return super().search_space() | {"penalty_factor": {"low": 0.1, "high": 10, "log": True}}

    def groundwork(self, problem: ScheduleProblem) -> tuple[Groundwork, ...]:
        start = (
            (kumral.goal_programme_start,)
            if self.start == "goal-programme"
            else super().groundwork(problem)
        )
        return start + (works_tables,) * has_works(problem)

    def check(self, problem: ScheduleProblem) -> None:
        super().check(problem)
        if self.perturbation == "several-blocks" or self.agreement:
            replace(problem, min_npv=None).refuse_parts("Kumral's annealer", mine_all=False)
        if self.refine and has_works(problem):
            problem.refuse_parts("refine", mine_all=False)

    def refining(self, search: Search, budget: Budget) -> float:
        if self.refine is not None:
            return self.refine
        own = self.cooling != "geometric" or {self.start_temperature, self.end_temperature} != {
            None
        }
        ample = budget.seconds >= _AMPLE.seconds and budget.moves >= _AMPLE.moves
        # Across many realisations no period can be filled exactly, and cooling does better.
        certain = bool((search.ledger.lanes.width == 1).all()) and search.works is None
        return _REFINING * (ample and certain and not own)


def solve(problem: ScheduleProblem, settings: ScheduleAnneal, seed: int, budget: Budget) -> Result:
    first, useful = settings.first_plan(problem), None
    if settings.agreement:
        useful = kumral.classified(problem, settings.agreement)
        rows, destination = problem.once(ledger_of).blocks, first.destination.copy()
        destination[rows] = np.where(
            useful.sum(axis=1) == 1, useful.argmax(axis=1), destination[rows]
        )
        first = replace(first, destination=destination)
    search = search_for(problem, settings.penalty_factor, seed, useful)
    state = search.begin(first)
    # A small mine has no crowd of blocks to even out its barriers, so it starts hotter.
    hot, cold = (_HOT + 300 / max(len(state.period), 1)) * search.gain, _COLD * search.gain
    if settings.perturbation == "several-blocks":
        hot, cold = 1e-3, 1e-6
    elif settings.perturbation == "profitability":
        hot, cold = hot / 4, cold / 4  # its temperature is not discounted
    elif problem.nonlinear_parts:
        hot, cold = _FOR_COMPLEX * hot, _FOR_COMPLEX * cold

    chain, cooler = Chain(budget, settings), settings.cooler(hot, cold)
    chain.record(state.objective, state.tally.best, state.tally.penalty, cooler.temperature)
    if settings.perturbation == "several-blocks":
        kumral.search_by_deviation(search, state, settings.most_blocks, cooler, chain)
    elif settings.perturbation == "profitability":
        coolers = [settings.cooler(hot, cold) for _ in range(settings.cycles)]
        modes, shares = (
            1 if t is None else t / (cooler.temperature or 1)
            for t in (settings.mode_temperature, settings.transport_temperature)
        )
        montiel.search_in_cycles(
            search, state, problem.once(ledger_of), coolers, (modes, shares), chain
        )
    elif problem.stockpiles:
        assert isinstance(search, WorksSearch)
        del state  # each stage makes its own
        new_cooler = partial(settings.cooler, hot, cold)
        return chain.result(cool_with_stock(search, first, new_cooler, chain))
    else:
        span = _guidance(problem, settings, search)
        search.cool(state, cooler, chain, 1 - settings.refining(search, budget), span)
        if np.isfinite(state.tally.best):
            state = refine(search, state, chain, seed)
    return chain.result(search.outcome(state))


def _guidance(problem: ScheduleProblem, settings: ScheduleAnneal, search: Search) -> Ints | None:
    """Where the start came from the relaxation: take its prices, and return its span."""
    if (
        toposort_start not in settings.groundwork(problem)
        or problem.nonlinear_parts
        or problem.mine_all
    ):
        return None
    if (relaxation := problem.once(relaxation_of)).bound is None:
        return None
    search.steering.multiplier[:-1] = relaxation.price
    return relaxation.span()
