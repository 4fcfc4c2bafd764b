"""A first plan: nested pits, mined from the inside out and from the top down."""

import numpy as np

from solvers.arrays import Floats, Ints, frozen
from solvers.kernels import subroutine
from solvers.mine.pits import nested_pits
from solvers.mine.precedence import Arcs
from solvers.schedule.ledger import Ledger, ledger_of
from solvers.schedule.problem import Schedule, ScheduleProblem
from solvers.search.problem import builds_on

_PITS = 63


@builds_on(ledger_of)
def nested_pit_start(problem: ScheduleProblem) -> Schedule:
    ledger = problem.once(ledger_of)
    option = ledger.best_options()
    value = ledger.value.mean(axis=1)[np.arange(len(option)), option]

    def at_revenue_factor(pit: int, blocks: Ints) -> Floats:
        return np.minimum(value[blocks], value[blocks] * ((pit + 1) / _PITS) ** 2)

    shell = nested_pits(at_revenue_factor, _PITS, ledger.above)
    order = np.argsort(shell, kind="stable")[: np.count_nonzero(shell < _PITS)]
    return ledger.schedule(fill_periods(ledger, order, option), option)


def fill_periods(
    ledger: Ledger, order: Ints, option: Ints, extra: Floats | None = None, earliest: Ints | int = 0
) -> Ints:
    """Put each block of `order` in the first period that its slopes and the capacities allow.

    A capacity is a lane that no block relieves. Each is raised by `extra` (period, lane); without
    that, a penalised one binds only once it is full in half of the realisations.
    """
    lanes = ledger.lanes
    capacity = (lanes.rate > 0) & (ledger.load >= 0).all(axis=(0, 1, 2))
    room = np.where(capacity, lanes.limit + (0 if extra is None else extra), np.inf)
    share = np.where(np.isinf(lanes.rate) | (extra is not None), 1.0, 2.0001 / lanes.width)
    period = np.full(len(option), ledger.periods, np.int16)
    period[order] = np.broadcast_to(earliest, period.shape)[order]
    order, option, regime = (frozen(a, np.int64) for a in (order, option, ledger.load_regime))
    _fill(ledger.above, order, option, frozen(ledger.load), regime, room, share, period)
    return period


@subroutine
def _fill(
    above: Arcs,
    order: Ints,
    option: Ints,
    load: Floats,
    regime: Ints,
    room: Floats,
    share: Floats,
    period: Ints,
) -> None:
    """A block fits a period while the `share`s of the lanes that it overfills sum to under 1."""
    periods, lanes = room.shape
    for block in order:
        for arc in range(above.start[block], above.start[block + 1]):
            period[block] = max(period[block], period[above.block[arc]])
        for t in range(period[block], periods):
            amount, overfilled = load[block, regime[t], option[block]], 0.0
            for lane in range(lanes):
                overfilled += share[t, lane] * (amount[lane] > max(room[t, lane], 0))
            if overfilled < 1:
                for lane in range(lanes):
                    room[t, lane] -= amount[lane]
                break
            period[block] += 1
