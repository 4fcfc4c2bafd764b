"""Kumral's annealer: moves of several blocks, judged by the relative change in each deviation.

Deviation alone steers it, and hard targets such as the chance constraints only veto. The plan that
it returns is still the best that it met by the problem's own objective.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.arrays import Bools, Floats, Ints, unsigned
from solvers.kernels import kernel, subroutine
from solvers.schedule.anneal.moves import (
    Site,
    conclude,
    reroute_if_good,
    shift_if_good,
    take_up_prices,
)
from solvers.schedule.anneal.search import Search, report
from solvers.schedule.anneal.state import State
from solvers.schedule.lanes import Tables
from solvers.schedule.ledger import ledger_of
from solvers.schedule.problem import Schedule, ScheduleProblem
from solvers.schedule.relax.bound import relax
from solvers.schedule.relax.linear import Linear
from solvers.schedule.rounding import topological_sort
from solvers.schedule.start import nested_pit_start
from solvers.schedule.works.accounts import steering_charge
from solvers.schedule.works.books import Works
from solvers.search.chain import Chain
from solvers.search.cooling import Cooler
from solvers.search.problem import builds_on
from solvers.search.random import below, uniform

_ACCEPTANCE = np.exp(-0.005 * np.arange(1001))  # the look-up table (20)
_GOAL_WEIGHT = 10.0  # on deviations, against the value that stands in for constraint (5)
_MOST_FOR_MIP = 1000  # variables
_ITERATIONS = 3000  # at each temperature
_FLIP = 2


class Transition(NamedTuple):
    made: Ints  # (change, 2) a block, and the option that it had
    cost: Floats  # (2, target) the penalty of each target, before and after


@builds_on(nested_pit_start)
def goal_programme_start(problem: ScheduleProblem) -> Schedule:
    ledger = problem.once(ledger_of)
    ledger = replace(ledger, lanes=ledger.lanes._replace(rate=ledger.lanes.rate * _GOAL_WEIGHT))
    linear = Linear.of(ledger)
    if 0 < np.prod(linear.shape) <= _MOST_FOR_MIP:
        whole = linear.whole(integer=True)
        if (values := whole.programme.solve(nodes=500, mip_rel_gap=0.01).values) is not None:
            return ledger.schedule(*linear.decode(values[whole.by]))
    return topological_sort(ledger, relax(problem, linear, problem.bound_seconds, tolerance=1e-2))


def classified(problem: ScheduleProblem, agreement: float) -> Bools:
    """(block, option) where one destination is best in this share of realisations, only that."""
    ledger = problem.once(ledger_of)
    best = Tables(problem).cash(ledger.blocks)[:, 0].argmax(axis=1)
    votes = np.stack([(best == option).mean(axis=1) for option in range(ledger.useful.shape[1])], 1)
    sure = (votes >= agreement - 1e-9) & ledger.useful
    return np.where(sure.any(axis=1, keepdims=True), sure, ledger.useful)


def search_by_deviation(
    search: Search, state: State, most_blocks: int, cooler: Cooler, chain: Chain
) -> None:
    transition = Transition(
        np.zeros((most_blocks, 2), np.uint32), np.zeros((2, len(search.mine.may_fail)))
    )
    for moves in chain.sweeps(10**9, least=_ITERATIONS):
        search.steer(state, progress=1)
        accepted = sweep(search.site(state), search.works, transition, cooler.temperature, moves)
        cooler.advance(chain.progress, accepted, moves)
        report(state, cooler, chain)


@subroutine
def sweep(
    site: Site, works: Works | None, transition: Transition, temperature: float, moves: int
) -> int:
    take_up_prices(site, works)
    accepted, (before, after) = 0, (transition.cost[0], transition.cost[1])
    breach = _tally(site, works, before)
    for _ in range(moves):
        kind = _FLIP if len(site.mine.flexible) and below(site.rng, 2) else below(site.rng, 2)
        made = _transit(site, works, transition, unsigned(kind))
        new_breach, index = _tally(site, works, after), 0.0
        for target in range(len(after)):
            if before[target] > 0:
                index += 200 / temperature * (after[target] / before[target] - 1) / len(after)
            elif after[target] > 0:
                index = np.inf
        taken = index <= 0 or (index <= 1000 and uniform(site.rng) < _ACCEPTANCE[int(index)])
        if abs(new_breach - breach) > 1e-9 * (abs(site.state.tally.value) + breach):
            taken = new_breach < breach
        if conclude(site.state, works, taken and made > 0):
            accepted, breach, before, after = accepted + 1, new_breach, after, before
            continue
        for change in range(made - 1, -1, -1):
            block, option = transition.made[change]
            _force(site, works, block, unsigned(kind if kind == _FLIP else 1 - kind), option)
    return accepted


@kernel
def _transit(site: Site, works: Works | None, transition: Transition, kind: int) -> int:
    """Flip a few blocks, or shift a few out of one period to one side. Returns how many."""
    mine, state, _, rng = site
    period, made = below(rng, len(state.penalty)), 0
    for _ in range(1 + below(rng, len(transition.made))):
        if kind == _FLIP:
            block = mine.flexible[below(rng, len(mine.flexible))]
            option = mine.options[block, below(rng, mine.option_count[block])]
        elif state.free_count[period, kind]:
            block = state.free[period, kind, below(rng, state.free_count[period, kind])]
            option = state.option[block]
        else:
            break
        transition.made[made, 0], transition.made[made, 1] = block, state.option[block]
        made += _force(site, works, block, kind, unsigned(option))
    return made


@subroutine
def _force(site: Site, works: Works | None, block: int, kind: int, option: int) -> bool:
    if kind == _FLIP:
        return reroute_if_good(site, works, block, option, np.inf)
    return shift_if_good(site, works, block, kind, option, np.inf)


@kernel
def _tally(site: Site, works: Works | None, cost: Floats) -> float:
    """Fill in each target's penalty, and return the charge on the hard targets that are broken."""
    mine, state, prices, _ = site
    breach = steering_charge(works)
    for period in range(len(state.penalty)):
        breach += prices.charged[period] - state.penalty[period]
    for target in range(len(cost)):
        total = 0.0
        for period in range(len(state.penalty) - 1):
            for lane in range(mine.first_lane[target], mine.first_lane[target + 1]):
                total += mine.penalty[period, lane] * max(state.excess[period, lane], 0.0)
        cost[target] = total
    return breach
