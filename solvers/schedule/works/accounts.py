"""The works under search: a change is staged, tried on the spare pages, and adopted or undone.

Every function here that takes `Works | None` compiles to nothing for None, so a simple mine pays
nothing for them.
"""

from typing import Any

import numpy as np

from solvers.arrays import signed, unsigned
from solvers.kernels import kernel, subroutine
from solvers.packs import WIDTH, keep_loops_rolled, pack_of, packed, total
from solvers.schedule.anneal.state import State, keep_if_best
from solvers.schedule.anneal.steering import charge
from solvers.schedule.works.books import (
    BROKEN,
    CHARGE,
    NO_HORIZON,
    PENALTY,
    VALUE,
    Works,
    packed_prices,
    spare_page,
)
from solvers.schedule.works.flow import run_period, sum_npv
from solvers.schedule.works.foresight import later_gain, price_all, staged_gain
from solvers.schedule.works.layout import NOWHERE

_SHORT = 2  # later periods, which are as quick to run as to estimate
_STALE = 3  # changes to each period, after which all is priced again
_DOUBT = 17  # one move in so many is tried whatever its price, so that none is barred for good


@subroutine
def open_books(works: Works, state: State) -> None:
    """Enter the state's plan in empty works, and add their figures to its tally."""
    tally = state.tally
    for block in range(len(state.period)):
        _post(works, block, signed(state.period[block]), signed(state.option[block]), 1)
    for period in range(len(works.dirty)):
        works.dirty[period] = True
    adopt(works, tally, -np.inf)
    tally.best = -np.inf if tally.broken else tally.value - tally.penalty


@kernel
def stage(works: Works | None, block: int, period: int, option: int, sign: int) -> None:
    """Enter a block (sign 1), or take it out (sign −1)."""
    if works is not None:
        entry = works.staged[works.tally.staged]
        entry[0], entry[1], entry[2], entry[3] = block, period, option, sign
        works.tally.staged += 1


@subroutine
def adopt(works: Works, tally: Any, least: float) -> bool:
    """Make what is staged or marked dirty part of the plan, if its steered gain reaches `least`.

    The `tally` is the state's.
    """
    keep_loops_rolled()
    if _looks_poor(works, least):
        works.tally.staged = 0
        return False
    _post_staged(works, 1)
    adopted = _trial(works, least) >= least
    if adopted:
        _turn_pages(works, tally)
    else:
        _post_staged(works, -1)
    works.tally.staged = 0
    for period in range(len(works.dirty)):
        works.dirty[period] = False
    if works.tally.horizon == NO_HORIZON and works.tally.unpriced > _STALE * len(works.page):
        price_all(works)
    return adopted


@kernel
def set_horizon(works: Works | None, period: int) -> None:
    """Until `catch_up`, moves stay within this period, and all later ones are only estimated."""
    if works is not None:
        far = len(works.plant.opening) > 0 and period < len(works.page) - 1 - _SHORT
        works.tally.horizon = period if far else NO_HORIZON


@kernel
def is_exact(works: Works | None) -> bool:
    if works is None:
        return True
    return works.tally.horizon == NO_HORIZON


@kernel
def catch_up(works: Works | None, tally: Any) -> None:
    if works is not None:
        works.dirty[works.tally.horizon + 1], works.tally.horizon = True, NO_HORIZON
        adopt(works, tally, -np.inf)


@kernel
def keep_best(state: State, works: Works | None) -> None:
    """Keep the plan if it is the best so far, with its modes and shares."""
    if not keep_if_best(state):
        return
    if works is not None:
        for period, plant in np.ndindex(works.mode.shape):
            works.best_mode[period, plant] = works.mode[period, plant]
            for system in range(works.share.shape[2]):
                works.best_share[period, plant, system] = works.share[period, plant, system]


@kernel
def recharge(works: Works | None) -> None:
    """Take up new prices."""
    if works is not None:
        for period in range(len(works.page)):
            _charge(works, works.page[period], period)
        price_all(works)


@kernel
def steering_charge(works: Works | None) -> float:
    """All that is charged beyond the true penalties."""
    steering = 0.0
    if works is not None:
        for period in range(len(works.page)):
            figures = works.figures[works.page[period], period]
            steering += figures[CHARGE] - figures[PENALTY]
    return steering


@kernel
def _looks_poor(works: Works, least: float) -> bool:
    works.tally.trials += 1
    if not works.tally.staged or len(works.plant.direct_cash) or works.tally.trials % _DOUBT == 0:
        return False
    return staged_gain(works) < least


@kernel
def _post_staged(works: Works, sign: int) -> None:
    for entry in works.staged[: works.tally.staged]:
        _post(works, entry[0], entry[1], entry[2], sign * entry[3])


@kernel
def _post(works: Works, block: int, period: int, option: int, sign: int) -> None:
    plant = works.plant
    if period == len(plant.discount):
        return
    if len(plant.direct_cash):
        cash = plant.direct_cash[block, plant.price_regime[period], option]
        for s in range(len(cash)):
            works.direct_npv[s] += sign * plant.discount[period] * cash[s]
        works.dirty[-1] = True
    places, content = plant.place[block, option], plant.content[block]
    for s in range(len(places)):
        if places[s] != NOWHERE:
            works.dirty[period], received = True, works.received[period, places[s]]
            for each in range(len(content)):
                received[each, s] += sign * content[each, s]


@kernel
def _trial(works: Works, least: float) -> float:
    """The gain. It follows the stock for as long as that differs, unless an estimate will do."""
    life, last, gain, stock_changed = len(works.page) - 1, works.tally.horizon, 0.0, False
    for period in range(life):
        last = max(last, period) if works.dirty[period] else last
    if not works.tally.staged:  # new modes or shares change too much to be estimated
        last = NO_HORIZON
    for period in range(life):
        if works.dirty[period] or stock_changed:
            stock_changed = run_period(works, period)
            gain += _gain(works, period)
        if stock_changed and period == last < life - _SHORT:
            foreseen = gain + later_gain(works, period) + _gain_on_npv(works)
            if foreseen < least or not is_exact(works):
                return foreseen
    return gain + _gain_on_npv(works)


@kernel
def _gain_on_npv(works: Works) -> float:
    if not len(works.plant.direct_cash):
        return 0.0
    sum_npv(works)
    return _gain(works, len(works.page) - 1)


@kernel
def _gain(works: Works, period: int) -> float:
    """Of the spare page, which has just been written, over the one in force."""
    works.dirty[period], spare = True, spare_page(works, period)
    _charge(works, spare, period)
    old, new = works.figures[works.page[period], period], works.figures[spare, period]
    return new[VALUE] - old[VALUE] - new[CHARGE] + old[CHARGE]


@kernel
def _turn_pages(works: Works, tally: Any) -> None:
    for period in range(len(works.dirty)):
        if works.dirty[period]:
            spare = spare_page(works, period)
            _audit(works, spare, period)
            old, new = works.figures[works.page[period], period], works.figures[spare, period]
            tally.value += new[VALUE] - old[VALUE]
            tally.penalty += new[PENALTY] - old[PENALTY]
            tally.broken += int(new[BROKEN] - old[BROKEN])
            works.page[period] = spare
            works.tally.unpriced += 1


@kernel
def _charge(works: Works, page: int, period: int) -> None:
    prices, excess, charged = packed_prices(works), packed(works.excess), pack_of(0)
    for lane in range(excess.shape[2]):
        charged += charge(prices, period, lane, excess[page, period, lane])
    works.figures[page, period, CHARGE] = total(charged)


@kernel
def _audit(works: Works, page: int, period: int) -> None:
    """The true penalty and the broken targets, which only a change that is taken needs."""
    plant, penalty, broken = works.plant, pack_of(0), 0
    for target in range(len(plant.may_fail)):
        failing = pack_of(0)
        for lane in range(plant.first_lane[target] // WIDTH, plant.first_lane[target + 1] // WIDTH):
            excess = packed(works.excess)[page, period, unsigned(lane)]
            penalty += packed(plant.penalty)[period, unsigned(lane)] * max(excess, 0.0)
            failing += excess > packed(plant.slack)[period, unsigned(lane)]
        broken += total(failing) > plant.may_fail[target]
    works.figures[page, period, PENALTY] = total(penalty)
    works.figures[page, period, BROKEN] = broken
