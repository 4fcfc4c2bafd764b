"""Turning an order of the blocks into periods that keep the slopes and the capacities."""

import numpy as np

from solvers.arrays import Bools, Floats, Ints, frozen
from solvers.kernels import kernel, subroutine
from solvers.mine.precedence import Arcs
from solvers.schedule.ledger import Ledger


def fill_periods(
    ledger: Ledger,
    order: Ints,
    choices: Ints,
    extra: Floats | None = None,
    earliest: Ints | int = 0,
) -> tuple[Ints, Ints]:
    """Put each block of `order` in the first period that its slopes and the capacities allow.

    There it takes the first of its (block, choice) options that fits. Returns periods and options.
    Each capacity is raised by `extra` (period, lane); without that, a penalised one binds only once
    it is full in half of the realisations.
    """
    lanes = ledger.lanes
    room = np.where(_capacities(ledger), lanes.limit + (0 if extra is None else extra), np.inf)
    share = np.where(np.isinf(lanes.rate) | (extra is not None), 1.0, 2.0001 / lanes.width)
    period, option = np.full(len(choices), ledger.periods, np.int16), choices[:, 0].astype(np.int16)
    period[order] = np.broadcast_to(earliest, period.shape)[order]
    order, choices, regime = (frozen(a, np.int64) for a in (order, choices, ledger.load_regime))
    _fill(ledger.above, order, choices, frozen(ledger.load), regime, room, share, period, option)
    return period, option


def defer_waste(ledger: Ledger, period: Ints, option: Ints) -> Ints:
    """The periods, with each block that loses money as late as the slopes and capacities allow."""
    loses = ledger.value.mean(axis=1)[np.arange(len(option)), option] < 0
    waste = frozen(np.flatnonzero(loses & (period < ledger.periods))[::-1], np.int64)
    room = np.where(_capacities(ledger), -ledger.totals(period, option)[1], np.inf)
    load, regime, later = frozen(ledger.load), frozen(ledger.load_regime, np.int64), period.copy()
    share = np.ones(room.shape)
    _defer(ledger.below, waste, load, regime, room, share, later, option, ledger.last_period)
    return later


def _capacities(ledger: Ledger) -> Bools:
    """(period, lane) the limits that no block relieves."""
    return (ledger.lanes.rate > 0) & (ledger.load.min(axis=(0, 1, 2), initial=0) >= 0)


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


@subroutine
def _defer(
    below: Arcs,
    waste: Ints,
    load: Floats,
    regime: Ints,
    room: Floats,
    share: Floats,
    period: Ints,
    option: Ints,
    last_period: int,
) -> None:
    for block in waste:
        now, latest, amount = period[block], last_period, load[block, :, option[block]]
        for arc in range(below.start[block], below.start[block + 1]):
            latest = min(latest, period[below.block[arc]])
        for t in range(latest, now, -1):
            if t == len(room) or _takes(room[t], share[t], amount[regime[t]]):
                for lane in range(room.shape[1]):
                    room[now, lane] += amount[regime[now], lane]
                period[block] = t
                break


@kernel
def _takes(room: Floats, share: Floats, amount: Floats) -> bool:
    """Use up the room, unless the shares of the lanes that this would overfill come to 1."""
    overfilled = 0.0
    for lane in range(len(room)):
        overfilled += share[lane] * (amount[lane] > max(room[lane], 0))
    for lane in range(len(room) if overfilled < 1 else 0):
        room[lane] -= amount[lane]
    return overfilled < 1
