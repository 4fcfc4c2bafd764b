"""The annealer's search, with the works of a complex attached."""

from copy import copy, deepcopy
from dataclasses import replace

import numpy as np

from solvers.arrays import Bools
from solvers.schedule.anneal.search import Search, typical_gain
from solvers.schedule.anneal.state import State, choices
from solvers.schedule.anneal.steering import EXPLORING, Steering, closing
from solvers.schedule.ledger import Ledger, ledger_of
from solvers.schedule.problem import Schedule, ScheduleProblem
from solvers.schedule.works.accounts import open_books
from solvers.schedule.works.books import Works
from solvers.schedule.works.linear import plants_of
from solvers.schedule.works.moves import sweep_modes, sweep_shares
from solvers.schedule.works.tables import works_tables


def has_works(problem: ScheduleProblem) -> bool:
    return bool(problem.nonlinear_parts or problem.min_npv)


def search_for(
    problem: ScheduleProblem, penalty_factor: float, seed: int, useful: Bools | None = None
) -> Search:
    """`useful` narrows the (block, option) choices."""
    ledger = problem.once(works_tables).mine if has_works(problem) else problem.once(ledger_of)
    ledger = ledger if useful is None else replace(ledger, useful=useful)
    if has_works(problem):
        return WorksSearch(problem, ledger, penalty_factor, seed)
    return Search(ledger, penalty_factor, seed)


class WorksSearch(Search):
    works: Works

    def __init__(
        self, problem: ScheduleProblem, mine: Ledger, penalty_factor: float, seed: int
    ) -> None:
        super().__init__(mine, penalty_factor, seed, typical_gain(problem.once(ledger_of)))
        self._problem, self._tables, self._plants = (
            problem,
            problem.once(works_tables),
            plants_of(problem),
        )
        lanes, block, discount = (
            self._tables.lanes,
            self._tables.typical_load,
            np.append(problem.discount, 1),
        )
        self._steering = Steering(lanes, block, discount, self.gain * penalty_factor)
        self._exploring_mine = self._closing_mine = self.mine

    def afresh(self, stock_late: bool) -> "WorksSearch":
        """Another search on the same tables, with steering of its own.

        With `stock_late`, it sends nothing to a stockpile until the periods begin to close.
        """
        other = copy(self)
        other.steering, other._steering = deepcopy((self.steering, self._steering))
        other.rng = self.rng.copy()
        if stock_late:
            useful = self.ledger.useful.copy()
            useful[:, [pile.destination for pile in self._problem.stockpiles]] = False
            useful |= self.ledger.useful & ~useful.any(axis=1, keepdims=True)
            other._exploring_mine = self.mine._replace(**choices(useful))
        return other

    def begin(self, plan: Schedule) -> State:
        # The simple mine knows better where an unmined block would go.
        state = self.state_of(*self._problem.once(ledger_of).restrict(plan))
        (mode, share), own = plan.operations(self._problem), self._plants
        plant = self._tables.frozen_plant()
        self.works = Works.empty(plant, self._steering.prices, mode[:, own], share[:, own])
        open_books(self.works, state)
        return state

    def outcome(self, state: State) -> Schedule:
        plan, works = super().outcome(state), self.works
        mode, share = plan.operations(self._problem)
        feasible = np.isfinite(state.tally.best)
        mode[:, self._plants] = works.best_mode if feasible else works.mode
        share[:, self._plants] = works.best_share if feasible else works.share
        return replace(plan, mode=mode, share=share)

    def steer(self, state: State, progress: float) -> None:
        super().steer(state, progress)
        self.mine = self._exploring_mine if progress < EXPLORING else self._closing_mine
        # The mine's life closes last, as one more period.
        self._steering.update(
            self.works.excess_in_force(), *closing(progress, self.ledger.periods + 1)
        )

    def operate(
        self, state: State, for_modes: float, for_shares: float, moves: int, flat: bool = False
    ) -> None:
        """A new mode shifts a capacity by many blocks, which a stiff limit would never allow. With
        `flat`, modes are judged at the lanes' prices, and the blocks follow in later sweeps."""
        if self._plants:
            priced = (
                self.works._replace(prices=self._steering.flat_prices()) if flat else self.works
            )
            sweep_modes(priced, state, self.rng, float(for_modes), moves // 2)
            sweep_shares(self.works, state, self.rng, float(for_shares), moves // 2)
