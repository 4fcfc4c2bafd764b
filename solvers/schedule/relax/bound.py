"""A problem's relaxation, and the upper bound that it proves."""

import numpy as np

from solvers.arrays import Bools
from solvers.schedule.ledger import ledger_of
from solvers.schedule.problem import Schedule, ScheduleProblem
from solvers.schedule.relax.linear import Linear, Relaxation
from solvers.schedule.relax.partition import solve_by_parts
from solvers.schedule.start import nested_pit_start
from solvers.search.problem import builds_on

_MOST_DIRECT = 1000  # variables; beyond that, solving by parts is quicker than HiGHS


@builds_on(nested_pit_start)
def relaxation_of(problem: ScheduleProblem) -> Relaxation:
    return relax(problem, Linear.of(problem.once(ledger_of)), problem.bound_seconds)


@builds_on(relaxation_of)
def upper_bound(problem: ScheduleProblem) -> float | None:
    return problem.once(relaxation_of).bound


def relax(problem: ScheduleProblem, linear: Linear, seconds: float) -> Relaxation:
    if np.prod(linear.shape) <= _MOST_DIRECT:
        return solve_directly(linear)
    return solve_by_parts(linear, layers_of(linear, problem.once(nested_pit_start)), seconds)


def solve_directly(linear: Linear) -> Relaxation:
    whole = linear.whole(elastic=True)
    found = whole.programme.solve()
    assert found.values is not None, "the empty plan is feasible, and the variables are bounded"
    return linear.relaxation(found.values[whole.by], found.objective, found.duals[whole.limits])


def layers_of(linear: Linear, plan: Schedule) -> Bools:
    """A plan as (layer, block) variables."""
    (periods, slots, _), (period, option) = linear.shape, linear.ledger.restrict(plan)
    layer = period.astype(int) * slots + (linear.option == option[:, None]).argmax(axis=1)
    return np.arange(periods * slots)[:, None] >= layer
