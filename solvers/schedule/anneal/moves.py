"""The moves, and the sweep that tries them."""

from typing import NamedTuple

from solvers.arrays import Floats, unsigned
from solvers.kernels import kernel, subroutine, summing_kernel
from solvers.schedule.anneal.state import (
    EARLIER,
    LATER,
    Mine,
    State,
    audit,
    book,
    keep_if_best,
    shift,
    worth,
)
from solvers.schedule.anneal.steering import Prices, charge
from solvers.search.random import Stream, below, metropolis, uniform

_BURST = 64  # moves in a row at one boundary, while its accounts are in the cache


class Mix(NamedTuple):
    """Where the moves go. Boundary `t` lies between period `t` and the next."""

    effort: Floats  # (boundary,) cumulative share of the moves
    swaps: float  # share of the moves that swap two blocks
    reroutes: float  # share that only change a destination


@subroutine
def sweep(
    mine: Mine, state: State, prices: Prices, mix: Mix, rng: Stream, temperature: float, moves: int
) -> int:
    """Try `moves` moves and return how many were accepted."""
    accepted = 0
    for period in range(len(state.penalty)):
        _reprice(state, prices, period)
    while moves > 0:
        burst, kind, where = min(moves, _BURST), uniform(rng), uniform(rng)
        boundary = unsigned(0)
        while mix.effort[boundary] < where:
            boundary += unsigned(1)
        moves -= burst
        for _ in range(burst):
            if kind < mix.reroutes:
                taken = _try_reroute(mine, state, prices, rng, temperature)
            elif kind < mix.reroutes + mix.swaps:
                taken = _try_swap(mine, state, prices, rng, temperature, boundary)
            else:
                taken = _try_shift(mine, state, prices, rng, temperature, boundary)
            if taken:
                keep_if_best(state)
            accepted += taken
            state.tally.rejections = 0 if taken else state.tally.rejections + 1
    return accepted


@kernel
def _try_shift(
    mine: Mine, state: State, prices: Prices, rng: Stream, temperature: float, boundary: int
) -> bool:
    """Move one block across the boundary, perhaps to another destination too."""
    can_wait = state.free_count[boundary, LATER]
    legal = can_wait + state.free_count[boundary + 1, EARLIER]
    if legal == 0:
        return False
    pick = below(rng, legal)
    side = unsigned(pick < can_wait)
    left, entered = unsigned(boundary + 1 - side), unsigned(boundary + side)
    block = state.free[left, side, unsigned(pick - can_wait * (1 - side))]
    if state.furthest[side, block] == left:
        return False
    old, new = state.option[block], _draw_option(mine, state, rng, block)

    gain = worth(mine, block, entered, new) - worth(mine, block, left, old)
    gain -= _extra_charge(mine, state, prices, left, block, old, -1.0)
    gain -= _extra_charge(mine, state, prices, entered, block, new, 1.0)
    if not metropolis(gain, temperature * mine.discount[boundary], rng):
        return False
    _cross(mine, state, block, side, new)
    _settle(mine, state, prices, left)
    _settle(mine, state, prices, entered)
    return True


@kernel
def _try_swap(
    mine: Mine, state: State, prices: Prices, rng: Stream, temperature: float, boundary: int
) -> bool:
    """Trade two blocks across the boundary: the way to improve periods that are exactly full."""
    early, late = boundary, unsigned(boundary + 1)
    if state.free_count[early, LATER] == 0 or state.free_count[late, EARLIER] == 0:
        return False
    waits = state.free[early, LATER, unsigned(below(rng, state.free_count[early, LATER]))]
    hastens = state.free[late, EARLIER, unsigned(below(rng, state.free_count[late, EARLIER]))]
    waits_old, waits_new = state.option[waits], _draw_option(mine, state, rng, waits)
    hastens_old, hastens_new = state.option[hastens], _draw_option(mine, state, rng, hastens)

    gain = worth(mine, waits, late, waits_new) - worth(mine, waits, early, waits_old)
    gain += worth(mine, hastens, early, hastens_new) - worth(mine, hastens, late, hastens_old)
    gain -= _traded_charge(mine, state, prices, early, hastens, hastens_new, waits, waits_old)
    gain -= _traded_charge(mine, state, prices, late, waits, waits_new, hastens, hastens_old)
    if not metropolis(gain, temperature * mine.discount[boundary], rng):
        return False
    for arc in range(mine.start[EARLIER, hastens], mine.start[EARLIER, hastens + 1]):
        if mine.neighbour[arc] == waits:
            return False
    for side in (EARLIER, LATER):
        block, option = (waits, waits_new) if side == LATER else (hastens, hastens_new)
        _cross(mine, state, block, unsigned(side), option)
    _settle(mine, state, prices, early)
    _settle(mine, state, prices, late)
    return True


@kernel
def _try_reroute(mine: Mine, state: State, prices: Prices, rng: Stream, temperature: float) -> bool:
    """Send one block to another destination in the same period."""
    block = mine.flexible[below(rng, len(mine.flexible))]
    period, old, count = state.period[block], state.option[block], mine.option_count[block]
    new = mine.options[block, below(rng, count - 1)]
    new = mine.options[block, count - 1] if new == old else new
    if period == len(state.penalty) - 1:
        return False

    gain = worth(mine, block, period, new) - worth(mine, block, period, old)
    gain -= _traded_charge(mine, state, prices, period, block, new, block, old)
    if not metropolis(gain, temperature * mine.discount[period], rng):
        return False
    book(mine, state, block, period, -1.0)
    state.option[block] = new
    book(mine, state, block, period, 1.0)
    _settle(mine, state, prices, period)
    return True


@kernel
def _draw_option(mine: Mine, state: State, rng: Stream, block: int) -> int:
    """The block's own option, or one time in four any of its options."""
    if len(mine.flexible) == 0:
        return state.option[block]
    pick = below(rng, 4 * mine.option_count[block])
    return mine.options[block, pick] if pick < mine.option_count[block] else state.option[block]


@kernel
def _cross(mine: Mine, state: State, block: int, side: int, option: int) -> None:
    book(mine, state, block, state.period[block], -1.0)
    shift(mine, state, block, side)
    state.option[block] = option
    book(mine, state, block, state.period[block], 1.0)


@kernel
def _settle(mine: Mine, state: State, prices: Prices, period: int) -> None:
    audit(mine, state, period)
    _reprice(state, prices, period)


@summing_kernel
def _reprice(state: State, prices: Prices, period: int) -> None:
    total = 0.0
    for lane in range(state.excess.shape[1]):
        total += charge(prices, period, lane, state.excess[period, lane])
    prices.charged[period] = total


@summing_kernel
def _extra_charge(
    mine: Mine, state: State, prices: Prices, period: int, block: int, option: int, sign: float
) -> float:
    """What steering adds when a block enters (sign 1) or leaves (sign −1) a period."""
    regime, total = mine.load_regime[period], 0.0
    for lane in range(state.excess.shape[1]):
        excess = state.excess[period, lane] + sign * mine.load[block, regime, option, lane]
        total += charge(prices, period, lane, excess)
    return total - prices.charged[period]


@summing_kernel
def _traded_charge(
    mine: Mine,
    state: State,
    prices: Prices,
    period: int,
    entering: int,
    entering_option: int,
    leaving: int,
    leaving_option: int,
) -> float:
    """What steering adds when one block takes another's place in a period."""
    regime, total = mine.load_regime[period], 0.0
    for lane in range(state.excess.shape[1]):
        change = mine.load[entering, regime, entering_option, lane]
        change -= mine.load[leaving, regime, leaving_option, lane]
        total += charge(prices, period, lane, state.excess[period, lane] + change)
    return total - prices.charged[period]
