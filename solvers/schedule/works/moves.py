"""Montiel's second and third levels of perturbation: operating modes, and transport shares."""

from solvers.kernels import kernel, subroutine
from solvers.schedule.anneal.state import State
from solvers.schedule.works.accounts import adopt, keep_best, recharge
from solvers.schedule.works.books import Works
from solvers.search.random import Stream, below, tolerated_loss, uniform


@subroutine
def sweep_modes(works: Works, state: State, rng: Stream, temperature: float, moves: int) -> None:
    recharge(works)
    for _ in range(moves):
        period, plant = below(rng, len(works.mode)), below(rng, works.mode.shape[1])
        old, modes = works.mode[period, plant], works.plant.modes[plant]
        if modes > 1:
            works.mode[period, plant] = (old + 1 + below(rng, modes - 1)) % modes
            if not _accepted(works, state, period, temperature, rng):
                works.mode[period, plant] = old


@subroutine
def sweep_shares(works: Works, state: State, rng: Stream, temperature: float, moves: int) -> None:
    """Hand some of one system's share to another, in steps of every size."""
    recharge(works)
    periods, plants, systems = works.share.shape
    for _ in range(moves if systems > 1 else 0):
        period, plant, giver = below(rng, periods), below(rng, plants), below(rng, systems)
        taker, share = (giver + 1 + below(rng, systems - 1)) % systems, works.share[period, plant]
        had, has = share[giver], share[taker]
        if had > 0 and works.plant.served[plant, taker]:
            step = min(had, 2 * 1e-4 ** uniform(rng))
            share[giver], share[taker] = had - step, has + step
            if not _accepted(works, state, period, temperature, rng):
                share[giver], share[taker] = had, has


@kernel
def _accepted(works: Works, state: State, period: int, temperature: float, rng: Stream) -> bool:
    works.dirty[period] = True
    tolerated = tolerated_loss(rng, temperature * works.plant.discount[period])
    if not adopt(works, state.tally, -tolerated):
        return False
    keep_best(state, works)
    return True
