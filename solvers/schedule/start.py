"""A first plan: nested pits, mined from the inside out and from the top down."""

import numpy as np

from solvers.arrays import Floats, Ints, frozen
from solvers.kernels import kernel, subroutine
from solvers.mine.pits import nested_pits
from solvers.mine.precedence import Arcs
from solvers.schedule.ledger import Ledger, ledger_of
from solvers.schedule.problem import Schedule, ScheduleProblem
from solvers.search.problem import builds_on

_PITS = 63
_CUTOFFS = (0.2, 0.35, 0.5, 0.65, 0.8)  # quantiles of what blocks lose at another destination


@builds_on(ledger_of)
def nested_pit_start(problem: ScheduleProblem) -> Schedule:
    ledger = problem.once(ledger_of)
    values = np.where(ledger.useful, ledger.value.mean(axis=1), -np.inf)
    ranked, value = np.argsort(-values, axis=1, kind="stable"), values.max(axis=1)

    def at_revenue_factor(pit: int, blocks: Ints) -> Floats:
        return np.minimum(value[blocks], value[blocks] * ((pit + 1) / _PITS) ** 2)

    shell = nested_pits(at_revenue_factor, _PITS, ledger.above)
    order = np.argsort(shell, kind="stable")[: np.count_nonzero(shell < _PITS)]
    # Where its best plant is full, a block may go elsewhere if that loses no more than a cut-off.
    loss = value[:, None] - np.take_along_axis(values, ranked, axis=1)
    loss[np.isin(ranked, [pile.destination for pile in problem.stockpiles])] = np.inf
    losses = loss[order][np.isfinite(loss[order]) & (loss[order] > 0)]
    cutoffs = [0, *np.quantile(losses, _CUTOFFS)] if losses.size else [0]
    plans = (
        fill_periods(ledger, order, np.where(loss <= c, ranked, ranked[:, :1])) for c in cutoffs
    )
    return ledger.schedule(*max(plans, key=lambda plan: _merit(ledger, *plan)))


def _merit(ledger: Ledger, period: Ints, option: Ints) -> tuple[int, float]:
    value, excess = ledger.totals(period, option)
    hard, excess = np.isinf(ledger.lanes.rate), np.maximum(excess, 0)
    penalty = float(ledger.lanes.rate[~hard] @ excess[~hard])
    return -int(np.count_nonzero(excess[hard])), value - penalty


def fill_periods(
    ledger: Ledger,
    order: Ints,
    choices: Ints,
    extra: Floats | None = None,
    earliest: Ints | int = 0,
) -> tuple[Ints, Ints]:
    """Put each block of `order` in the first period that its slopes and the capacities allow.

    There it takes the first of its (block, choice) options that fits. Returns periods and options.
    A capacity is a lane that no block relieves. Each is raised by `extra` (period, lane); without
    that, a penalised one binds only once it is full in half of the realisations.
    """
    lanes = ledger.lanes
    capacity = (lanes.rate > 0) & (ledger.load >= 0).all(axis=(0, 1, 2))
    room = np.where(capacity, lanes.limit + (0 if extra is None else extra), np.inf)
    share = np.where(np.isinf(lanes.rate) | (extra is not None), 1.0, 2.0001 / lanes.width)
    period, option = np.full(len(choices), ledger.periods, np.int16), choices[:, 0].astype(np.int16)
    period[order] = np.broadcast_to(earliest, period.shape)[order]
    order, choices, regime = (frozen(a, np.int64) for a in (order, choices, ledger.load_regime))
    _fill(ledger.above, order, choices, frozen(ledger.load), regime, room, share, period, option)
    return period, option


@subroutine
def _fill(
    above: Arcs,
    order: Ints,
    choices: Ints,
    load: Floats,
    regime: Ints,
    room: Floats,
    share: Floats,
    period: Ints,
    option: Ints,
) -> None:
    for block in order:
        for arc in range(above.start[block], above.start[block + 1]):
            period[block] = max(period[block], period[above.block[arc]])
        placed = False
        for t in range(period[block], len(room)):
            for choice in choices[block]:
                if not placed and _takes(room[t], share[t], load[block, regime[t], choice]):
                    option[block], placed = choice, True
            if placed:
                break
            period[block] += 1


@kernel
def _takes(room: Floats, share: Floats, amount: Floats) -> bool:
    """Use up the room, unless the shares of the lanes that this would overfill come to 1."""
    overfilled = 0.0
    for lane in range(len(room)):
        overfilled += share[lane] * (amount[lane] > max(room[lane], 0))
    for lane in range(len(room) if overfilled < 1 else 0):
        room[lane] -= amount[lane]
    return overfilled < 1
