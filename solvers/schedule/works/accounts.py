"""The works under search: a change is staged, tried, and then committed or discarded.

Each period has two pages of results. A trial writes on the spare one, and a commit turns to it.
A trial stops at the first period after the change whose stock comes out as it was.

Every function here does nothing when `works` is None, and numba then compiles it to nothing, so
a simple mine pays nothing for them.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Bools, Floats, Ints, record, signed
from solvers.kernels import kernel, subroutine, summing_kernel
from solvers.schedule.anneal.state import State
from solvers.schedule.anneal.steering import Prices, charge
from solvers.schedule.works.layout import NOWHERE
from solvers.schedule.works.tables import GRADE, TOTAL, Plant

VALUE, PENALTY, BROKEN, CHARGE = range(4)
_MOST_STAGED = 512


class Works(NamedTuple):
    plant: Plant
    prices: Prices
    mode: Ints  # (period, plant)
    share: Floats  # (period, plant, system)
    best_mode: Ints
    best_share: Floats
    received: Floats  # (period, place, cell) from the mine
    direct_npv: Floats  # (realisation,)
    stock: Floats  # (page, period, bin, cell) at the period's end
    idle: Bools  # (page, period, bin) whether that stock is known to be nil
    cash: Floats  # (page, period, realisation)
    excess: Floats  # (page, period + 1, lane)
    figures: Floats  # (page, period + 1, 4)
    page: Ints  # (period + 1,) the one in force
    dirty: Bools  # (period + 1,) staged in; after a trial, written on the spare page
    gauges: Floats  # (gauge, cell) scratch
    taken: Floats  # (realisation,) scratch
    kept: Floats
    opening: Floats  # the plant's, as the same type as `stock`
    staged: Ints  # (entry, 4) block, period, option and sign
    tally: Any

    @classmethod
    def of(cls, plant: Plant, prices: Prices, mode: Ints, share: Floats, state: State) -> "Works":
        """Also adds the works' figures to the state's tally."""
        (periods, plants, systems), (bins, cells) = share.shape, plant.opening.shape
        realisations, gauges = (
            plant.place.shape[2],
            plant.gauge.max(initial=plants - 1) + 1 + systems,
        )
        mode, share = np.array(mode, np.int64, order="C"), np.array(share, order="C")
        works = cls(
            *(plant, prices, mode, share, mode.copy(), share.copy()),
            received=np.zeros((periods, plants + bins, cells)),
            direct_npv=np.zeros(realisations),
            stock=np.zeros((2, periods, *plant.opening.shape)),
            idle=np.ones((2, periods, bins), bool),
            cash=np.zeros((2, periods, realisations)),
            excess=np.zeros((2, *plant.penalty.shape)),
            figures=np.zeros((2, periods + 1, 4)),
            page=np.zeros(periods + 1, np.int64),
            dirty=np.zeros(periods + 1, bool),
            gauges=np.zeros((gauges, cells)),
            taken=np.zeros(realisations),
            kept=np.zeros(realisations),
            opening=plant.opening.copy(),
            staged=np.zeros((_MOST_STAGED, 4), np.int64),
            tally=record(staged=0),
        )
        _open_books(works, state)
        tally = state.tally
        tally.best = -np.inf if tally.broken else tally.value - tally.penalty
        return works

    def excess_in_force(self) -> Floats:
        """As steering takes it: with a last row for unmined."""
        live = self.excess[self.page, np.arange(len(self.page))]
        return np.concatenate([live, np.zeros_like(live[:1])])


@kernel
def stage(works: Works | None, block: int, period: int, option: int, sign: int) -> None:
    """Enter a block (sign 1), or take it out (sign −1)."""
    if works is not None:
        entry = works.staged[works.tally.staged]
        entry[0], entry[1], entry[2], entry[3] = block, period, option, sign
        works.tally.staged += 1
        _post(works, entry[0], entry[1], entry[2], sign)


@kernel
def trial(works: Works | None) -> float:
    """The steered gain of all that is staged."""
    if works is None:
        return 0.0
    touched = False
    for period in range(len(works.dirty)):
        touched |= works.dirty[period]
    return _trial(works) if touched else 0.0


@kernel
def discard(works: Works | None) -> None:
    if works is not None:
        for entry in works.staged[: works.tally.staged]:
            _post(works, entry[0], entry[1], entry[2], -entry[3])
        works.tally.staged = 0
        for period in range(len(works.dirty)):
            works.dirty[period] = False


@kernel
def commit(works: Works | None, state: State) -> None:
    if works is not None:
        works.tally.staged = 0
        for period in range(len(works.dirty)):
            if works.dirty[period]:
                old, new = (
                    works.figures[works.page[period], period],
                    works.figures[1 - works.page[period], period],
                )
                state.tally.value += new[VALUE] - old[VALUE]
                state.tally.penalty += new[PENALTY] - old[PENALTY]
                state.tally.broken += int(new[BROKEN] - old[BROKEN])
                works.page[period], works.dirty[period] = 1 - works.page[period], False


@kernel
def remember(works: Works | None) -> None:
    """The current modes and shares are those of a new best plan."""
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
            _judge(works, works.page[period], period)


@kernel
def steering_charge(works: Works | None) -> float:
    """All that is charged beyond the true penalties."""
    total = 0.0
    if works is not None:
        for period in range(len(works.page)):
            figures = works.figures[works.page[period], period]
            total += figures[CHARGE] - figures[PENALTY]
    return total


@subroutine
def _open_books(works: Works, state: State) -> None:
    for block in range(len(state.period)):
        _post(works, block, signed(state.period[block]), signed(state.option[block]), 1)
    for period in range(len(works.dirty)):
        works.dirty[period] = True
    _trial(works)
    commit(works, state)


@summing_kernel
def _post(works: Works, block: int, period: int, option: int, sign: int) -> None:
    plant, realisations = works.plant, len(works.taken)
    if period == len(plant.discount):
        return
    if len(plant.direct_cash):
        cash = plant.direct_cash[block, plant.price_regime[period], option]
        for s in range(realisations):
            works.direct_npv[s] += sign * plant.discount[period] * cash[s]
        works.dirty[-1] = True
    places, content, alike = plant.place[block, option], plant.content[block], True
    for s in range(realisations):
        alike &= places[s] == places[0]
    if alike and places[0] == NOWHERE:
        return
    works.dirty[period] = True
    if alike:
        received = works.received[period, places[0]]
        for cell in range(len(content)):
            received[cell] += sign * content[cell]
        return
    for s in range(realisations):
        for cell in range(s, len(content) * (places[s] != NOWHERE), realisations):
            works.received[period, places[s], cell] += sign * content[cell]


@subroutine
def _trial(works: Works) -> float:
    plant, life, gain = works.plant, len(works.page) - 1, 0.0
    stock_changed = False
    for period in range(life + 1):
        if period < life and (works.dirty[period] or stock_changed):
            stock_changed = _run_period(works, period)
            works.dirty[life] |= len(plant.direct_cash) > 0
        elif period == life and works.dirty[life]:
            _sum_npv(works)
        else:
            continue
        works.dirty[period], spare = True, 1 - works.page[period]
        _judge(works, spare, period)
        old, new = works.figures[1 - spare, period], works.figures[spare, period]
        gain += new[VALUE] - old[VALUE] - new[CHARGE] + old[CHARGE]
    return gain


@summing_kernel
def _run_period(works: Works, period: int) -> bool:
    """Run the works on the spare page. Returns whether the closing stock differs from before."""
    plant, spare, gauges = works.plant, 1 - works.page[period], works.gauges
    (_, plants, systems), realisations = works.share.shape, len(works.taken)
    cash, changed = works.cash[spare, period], False
    for s in range(realisations):
        cash[s] = 0
    for gauge in range(plants):
        feed, received = gauges[gauge], works.received[period, gauge]
        for cell in range(len(feed)):
            feed[cell] = received[cell]
    for gauge in range(plants, len(gauges)):
        for s in range(realisations):
            gauges[gauge, s] = 0
    for bin_ in range(len(plant.opening)):
        if not _stays_empty(works, period, bin_):
            changed |= _reclaim(works, period, bin_)
    for index in range(plants):
        mode = works.mode[period, index]
        for content, earning in enumerate(plant.earning[period, index, mode]):
            _add(
                cash[: realisations * (earning != 0)],
                earning,
                gauges[index, content * realisations :],
            )
        for system in range(systems):
            carried = works.share[period, index, system] * plant.output[index, mode]
            _add(gauges[system - systems, : realisations * (carried != 0)], carried, gauges[index])
    for system in range(systems):
        _add(cash, -plant.freight[period, system], gauges[system - systems])
    _read_gauges(works, period)
    total = 0.0
    for s in range(realisations):
        total += cash[s]
    works.figures[spare, period, VALUE] = plant.discount[period] * total / realisations
    return changed


@summing_kernel
def _stays_empty(works: Works, period: int, bin_: int) -> bool:
    """Most bins are unused most of the time, and then neither page needs any work."""
    earlier = max(period - 1, 0)
    was_empty = period > 0 and works.idle[works.page[earlier] ^ works.dirty[earlier], earlier, bin_]
    if not (was_empty and works.idle[0, period, bin_] and works.idle[1, period, bin_]):
        return False
    arrived = 0.0
    for s in range(len(works.taken)):
        arrived += works.received[period, len(works.plant.modes) + bin_, s]
    return arrived < works.plant.empty


@summing_kernel
def _reclaim(works: Works, period: int, bin_: int) -> bool:
    """Top the plants up from last period's stock, and then add this period's arrivals."""
    plant, spare, taken, kept = works.plant, 1 - works.page[period], works.taken, works.kept
    earlier, realisations, drawn = max(period - 1, 0), len(taken), False
    before = works.stock[works.page[earlier] ^ works.dirty[earlier], earlier, bin_]
    before = before if period else works.opening[bin_]
    for s in range(realisations):
        kept[s] = 1
    for fed in plant.outlets[bin_]:
        if fed == NOWHERE:
            break
        feed, cash, moved = works.gauges[fed], works.cash[spare, period], 0.0
        capacity, cost = (
            plant.capacity[period, fed, works.mode[period, fed]],
            plant.rehandle_cost[period, bin_],
        )
        for s in range(realisations):
            tonnes = max(min(capacity - feed[s], kept[s] * before[s]), 0.0)
            taken[s] = tonnes / max(before[s], plant.empty)
            kept[s] -= taken[s]
            cash[s] -= cost * tonnes
            moved += tonnes
        if moved > plant.empty:
            drawn = True
            for first in range(0, len(feed), realisations):
                into, source = feed[first:], before[first:]
                for s in range(realisations):
                    into[s] += taken[s] * source[s]

    stock, was = works.stock[spare, period, bin_], works.stock[1 - spare, period, bin_]
    arrived, change = works.received[period, len(plant.modes) + bin_], 0.0
    for first in range(0, len(stock) * drawn, realisations):
        into, source = stock[first:], before[first:]
        for s in range(realisations):
            into[s] = kept[s] * source[s]
    for cell in range(len(stock)):
        stock[cell] = (stock[cell] if drawn else before[cell]) + arrived[cell]
        change += abs(stock[cell] - was[cell])
    _add(works.gauges[plant.gauge[bin_], :realisations], 1.0, stock)
    held = 0.0
    for s in range(realisations):
        held += stock[s]
    works.idle[spare, period, bin_] = held < plant.empty
    return change > 1e-4 * plant.empty


@summing_kernel
def _add(total: Floats, factor: float, amount: Floats) -> None:
    for index in range(len(total)):
        total[index] += factor * amount[index]


@summing_kernel
def _read_gauges(works: Works, period: int) -> None:
    plant, realisations = works.plant, len(works.taken)
    for side in range(len(plant.side)):
        gauge, content, form, sign = plant.side[side]
        mode = works.mode[period, gauge] if gauge < len(plant.modes) else 0
        level = plant.level[period, side, mode]
        total, tonnes = works.gauges[gauge, content * realisations :], works.gauges[gauge]
        excess = works.excess[1 - works.page[period], period, side * realisations :]
        for s in range(realisations):
            if form == TOTAL:
                excess[s] = sign * (total[s] - level)
            else:
                beyond = sign * (total[s] - level * tonnes[s]) * (tonnes[s] > plant.empty)
                excess[s] = beyond if form == GRADE else beyond / max(tonnes[s], plant.empty)


@summing_kernel
def _sum_npv(works: Works) -> None:
    plant, life, realisations = works.plant, len(works.page) - 1, len(works.taken)
    short = works.excess[1 - works.page[life], life, len(plant.side) * realisations :]
    for s in range(len(short)):
        short[s] = plant.min_npv - works.direct_npv[s]
    for period in range(life):
        cash = works.cash[works.page[period] ^ works.dirty[period], period]
        for s in range(len(short)):
            short[s] -= plant.discount[period] * cash[s]


@summing_kernel
def _judge(works: Works, page: int, period: int) -> None:
    plant, excess = works.plant, works.excess[page, period]
    penalty, charged, broken = 0.0, 0.0, 0
    for target in range(len(plant.may_fail)):
        failing = 0
        for lane in range(
            np.uint64(plant.first_lane[target]), np.uint64(plant.first_lane[target + 1])
        ):
            penalty += plant.penalty[period, lane] * max(excess[lane], 0.0)
            charged += charge(works.prices, period, lane, excess[lane])
            failing += excess[lane] > plant.slack[period, lane]
        broken += failing > plant.may_fail[target]
    figures = works.figures[page, period]
    figures[PENALTY], figures[BROKEN], figures[CHARGE] = penalty, broken, charged
