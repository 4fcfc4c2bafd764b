"""From a relaxation to a plan: the stochastic topological sort of Rimélé et al. (2017)."""

import numpy as np

from solvers.schedule.filling import fill_periods
from solvers.schedule.ledger import Ledger, ledger_of
from solvers.schedule.problem import Schedule, ScheduleProblem
from solvers.schedule.relax.bound import relaxation_of
from solvers.schedule.relax.linear import Relaxation
from solvers.search.problem import builds_on


@builds_on(relaxation_of)
def toposort_start(problem: ScheduleProblem) -> Schedule:
    return topological_sort(problem.once(ledger_of), problem.once(relaxation_of))


def topological_sort(ledger: Ledger, relaxation: Relaxation, wait: bool = True) -> Schedule:
    """Take blocks by expected period (11), each to its likeliest destination (13), while they fit.

    A penalised capacity may be overfilled as much as the relaxation overfills it. With `wait`, no
    block is mined before the relaxation begins on it.
    """
    expected = (1 - relaxation.mined_by()).sum(axis=0).round(6)
    first = relaxation.span()[0]
    sent = relaxation.share.sum(axis=0)
    option = np.where(first < ledger.periods, sent.argmax(axis=0), ledger.best_options())
    order = np.argsort(expected, kind="stable")  # ties keep the ledger's order, which is top down
    deviation = np.where(
        np.isinf(ledger.lanes.rate), 0, np.maximum(relaxation.excess, 0) * (1 + 1e-9)
    )
    order = order[first[order] < ledger.periods]
    return ledger.schedule(*fill_periods(ledger, order, option[:, None], deviation, first * wait))
