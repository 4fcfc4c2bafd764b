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
    shift,
    worth,
)
from solvers.schedule.anneal.steering import Prices, charge, reprice
from solvers.schedule.works.accounts import (
    adopt,
    catch_up,
    is_exact,
    keep_best,
    recharge,
    set_horizon,
    stage,
)
from solvers.schedule.works.books import Works
from solvers.search.random import Stream, below, tolerated_loss, uniform

_BURST = 64  # moves in a row at one boundary, while its accounts are in the cache


class Mix(NamedTuple):
    """Where the moves go. Boundary `t` lies between period `t` and the next."""

    effort: Floats  # (boundary,) cumulative share of the moves
    swaps: float  # share of the moves that swap two blocks
    reroutes: float  # share that only change a destination
    rough: bool  # whether a complex may follow its stock only after each burst


class Site(NamedTuple):
    """All that a move reads and changes, but for the works of a complex."""

    mine: Mine
    state: State
    prices: Prices
    rng: Stream


@subroutine
def sweep(site: Site, works: Works | None, mix: Mix, temperature: float, moves: int) -> int:
    """Try `moves` moves and return how many were accepted."""
    accepted = 0
    take_up_prices(site, works)
    while moves > 0:
        burst, kind, where = min(moves, _BURST), uniform(site.rng), uniform(site.rng)
        boundary = unsigned(0)
        while mix.effort[boundary] < where:
            boundary += unsigned(1)
        moves -= burst
        if mix.rough and kind >= mix.reroutes:
            set_horizon(works, boundary + 1)
        for _ in range(burst):
            if kind < mix.reroutes:
                taken = _try_reroute(site, works, temperature)
            elif kind < mix.reroutes + mix.swaps:
                taken = _try_swap(site, works, temperature, unsigned(boundary))
            else:
                taken = _try_shift(site, works, temperature, unsigned(boundary))
            accepted += conclude(site.state, works, taken)
        if not is_exact(works):
            catch_up(works, site.state.tally)
            keep_best(site.state, works)
    return accepted


@kernel
def take_up_prices(site: Site, works: Works | None) -> None:
    for period in range(len(site.state.penalty)):
        reprice(site.state.excess, site.prices, period)
    recharge(works)


@kernel
def conclude(state: State, works: Works | None, taken: bool) -> bool:
    if taken and is_exact(works):
        keep_best(state, works)
    state.tally.rejections = 0 if taken else state.tally.rejections + 1
    return taken


@kernel
def _try_shift(site: Site, works: Works | None, temperature: float, boundary: int) -> bool:
    """Move one block across the boundary, perhaps to another destination too."""
    mine, state, _, rng = site
    can_wait = state.free_count[boundary, LATER]
    legal = can_wait + state.free_count[boundary + 1, EARLIER]
    if legal == 0:
        return False
    pick = below(rng, legal)
    side = unsigned(pick < can_wait)
    block = state.free[unsigned(boundary + 1 - side), side, unsigned(pick - can_wait * (1 - side))]
    tolerated = tolerated_loss(rng, temperature * mine.discount[boundary])
    return shift_if_good(site, works, block, side, _draw_option(mine, state, rng, block), tolerated)


@kernel
def shift_if_good(
    site: Site, works: Works | None, block: int, side: int, option: int, tolerated: float
) -> bool:
    """The block must be free on that side."""
    mine, state, prices, _ = site
    left, old = unsigned(state.period[block]), state.option[block]
    entered = unsigned(left + 2 * side - 1)
    if left == state.furthest[side, block]:
        return False
    stage(works, block, left, old, -1)
    stage(works, block, entered, option, 1)
    gain = worth(mine, block, entered, option) - worth(mine, block, left, old)
    gain -= _extra_charge(mine, state, prices, left, block, old, -1.0)
    gain -= _extra_charge(mine, state, prices, entered, block, option, 1.0)
    if not _passes(works, state, gain, tolerated):
        return False
    cross(mine, state, block, side, option)
    settle(site, left)
    settle(site, entered)
    return True


@kernel
def _try_swap(site: Site, works: Works | None, temperature: float, boundary: int) -> bool:
    """Trade two blocks across the boundary: the way to improve periods that are exactly full."""
    mine, state, prices, rng = site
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
    tolerated = tolerated_loss(rng, temperature * mine.discount[boundary])
    if (works is None and gain < -tolerated) or _precedes(mine, waits, hastens):
        return False
    stage(works, waits, early, waits_old, -1)
    stage(works, waits, late, waits_new, 1)
    stage(works, hastens, late, hastens_old, -1)
    stage(works, hastens, early, hastens_new, 1)
    if not _passes(works, state, gain, tolerated):
        return False
    for side in (EARLIER, LATER):
        block, option = (waits, waits_new) if side == LATER else (hastens, hastens_new)
        cross(mine, state, block, unsigned(side), option)
    settle(site, early)
    settle(site, late)
    return True


@kernel
def _try_reroute(site: Site, works: Works | None, temperature: float) -> bool:
    """Send one block to another destination in the same period."""
    mine, state, _, rng = site
    block = mine.flexible[below(rng, len(mine.flexible))]
    count = mine.option_count[block]
    option = mine.options[block, below(rng, count - 1)]
    option = mine.options[block, count - 1] if option == state.option[block] else option
    tolerated = tolerated_loss(rng, temperature * mine.discount[state.period[block]])
    return reroute_if_good(site, works, block, option, tolerated)


@kernel
def reroute_if_good(
    site: Site, works: Works | None, block: int, option: int, tolerated: float
) -> bool:
    mine, state, prices, _ = site
    period, old = unsigned(state.period[block]), state.option[block]
    if period == len(state.penalty) - 1 or option == old:
        return False
    stage(works, block, period, old, -1)
    stage(works, block, period, option, 1)
    gain = worth(mine, block, period, option) - worth(mine, block, period, old)
    gain -= _traded_charge(mine, state, prices, period, block, option, block, old)
    if not _passes(works, state, gain, tolerated):
        return False
    book(mine, state, block, period, -1.0)
    state.option[block] = option
    book(mine, state, block, period, 1.0)
    settle(site, period)
    return True


@kernel
def _passes(works: Works | None, state: State, gain: float, tolerated: float) -> bool:
    """Whether a move with this gain outside the works is taken; the works then take it too."""
    if works is None:
        return gain >= -tolerated
    return adopt(works, state.tally, -tolerated - gain)


@kernel
def _precedes(mine: Mine, upper: int, lower: int) -> bool:
    found = False
    for arc in range(mine.start[EARLIER, lower], mine.start[EARLIER, lower + 1]):
        found |= mine.neighbour[arc] == upper
    return found


@kernel
def _draw_option(mine: Mine, state: State, rng: Stream, block: int) -> int:
    """The block's own option, or one time in four any of its options."""
    if len(mine.flexible) == 0:
        return state.option[block]
    pick = below(rng, 4 * mine.option_count[block])
    return mine.options[block, pick] if pick < mine.option_count[block] else state.option[block]


@kernel
def cross(mine: Mine, state: State, block: int, side: int, option: int) -> None:
    book(mine, state, block, unsigned(state.period[block]), -1.0)
    shift(mine, state, block, side)
    state.option[block] = option
    book(mine, state, block, unsigned(state.period[block]), 1.0)


@kernel
def settle(site: Site, period: int) -> None:
    audit(site.mine, site.state, period)
    reprice(site.state.excess, site.prices, period)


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
