"""A first plan: nested pits, mined from the inside out and from the top down."""

import numpy as np

from solvers.arrays import Floats, Ints, frozen
from solvers.kernels import routine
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


def fill_periods(ledger: Ledger, order: Ints, option: Ints, extra: Floats | None = None) -> Ints:
    """Put each block of `order` in the first period that its slopes and the capacities allow.

    A capacity is a lane that no block relieves. Each is raised by `extra` (period, lane); without
    that, a penalised one is raised so that it binds in about half of the realisations.
    """
    lanes = ledger.lanes
    capacity = (lanes.rate > 0) & (ledger.load >= 0).all(axis=(0, 1, 2))
    room = np.where(capacity, lanes.limit + (0 if extra is None else extra), np.inf)
    share = np.where(np.isinf(lanes.rate) | (extra is not None), 1.0, 2.0001 / lanes.width)
    load, regime = frozen(ledger.load), frozen(ledger.load_regime, np.int64)
    return _fill(
        ledger.above, frozen(order, np.int64), frozen(option, np.int64), load, regime, room, share
    )


@routine
def _fill(
    above: Arcs, order: Ints, option: Ints, load: Floats, regime: Ints, room: Floats, share: Floats
) -> Ints:
    """A block fits a period while the `share`s of the lanes that it overfills sum to under 1."""
    periods, lanes = room.shape
    period = np.full(len(option), periods, np.int16)
    for block in order:
        earliest = 0
        for arc in range(above.start[block], above.start[block + 1]):
            earliest = max(earliest, period[above.block[arc]])
        for t in range(earliest, periods):
            amount, overfilled = load[block, regime[t], option[block]], 0.0
            for lane in range(lanes):
                overfilled += share[t, lane] * (amount[lane] > max(room[t, lane], 0))
            if overfilled < 1:
                period[block] = t
                for lane in range(lanes):
                    room[t, lane] -= amount[lane]
                break
    return period
