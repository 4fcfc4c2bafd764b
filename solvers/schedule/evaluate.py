"""The judge of schedules: plain NumPy, period by period, with nothing taken from a kernel."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Bools, Floats, Ints
from solvers.mine.blocks import TONNES, BlockModel
from solvers.schedule.problem import Schedule, ScheduleProblem, Target
from solvers.search.problem import Score

_ROUNDING = 1e-9  # relative slack on a hard limit, for sums taken in another order


@dataclass(frozen=True)
class Flows:
    """What a plan moves and earns."""

    cash: Floats  # (period, realisation) undiscounted
    # Tonnes, each quantity, and each grade's metal:
    mined: dict[str, Floats]  # (period, realisation)
    received: dict[str, Floats]  # (period, destination, realisation)

    def total(self, name: str, at: int | None) -> Floats:
        """(period, realisation) at one destination, or at the mine."""
        return self.mined[name] if at is None else self.received[name][:, at]


def evaluate(problem: ScheduleProblem, plan: Schedule) -> Score:
    flows = simulate(problem, plan)
    penalty, violations = 0.0, [*slope_violations(problem, plan), *_misrouted(problem, plan)]
    for target in problem.targets:
        short, beyond = deviations(problem, flows, target)
        broken = np.zeros(short.shape, bool)
        for deviation, rate in ((short, target.under), (beyond, target.over)):
            hard = np.isinf(rate)
            penalty += problem.risk_discount @ (np.where(hard, 0, rate) * deviation.mean(axis=1))
            broken |= hard[:, None] & (deviation > 0)
        violations += _broken_target(problem, flows, target, broken)
    value = problem.discount @ flows.cash.mean(axis=1)
    return Score(float(value), float(penalty), tuple(violations))


def simulate(problem: ScheduleProblem, plan: Schedule) -> Flows:
    model, economics = problem.blocks, problem.economics
    shape = (problem.periods, len(economics.destinations), model.realisations)
    received = {name: np.zeros(shape) for name in (TONNES, *model.grades, *model.quantities)}
    cash = np.zeros((problem.periods, model.realisations))
    mined = {name: np.zeros_like(cash) for name in received}
    for period, _, blocks, route in _routes(problem, plan):
        for destination, place in enumerate(economics.destinations):
            sent, feed = route == destination, place.receive(blocks)
            cash[period] += (sent * economics.cash(blocks, destination, period)).sum(axis=0)
            for name, total in received.items():
                total[period, destination] = (sent * feed.amount(name, destination)).sum(axis=0)
                mined[name][period] += (sent * blocks.amount(name, destination)).sum(axis=0)
    return Flows(cash, mined, received)


def usual_destinations(problem: ScheduleProblem, plan: Schedule) -> Ints:
    """(block,) where each block goes in most realisations."""
    usual = np.array(plan.destination)
    for _, mined, _, route in _routes(problem, plan):
        votes = [(route == d).sum(axis=1) for d in range(len(problem.economics.destinations))]
        usual[mined] = np.argmax(votes, axis=0)
    return usual


def deviations(problem: ScheduleProblem, flows: Flows, target: Target) -> tuple[Floats, Floats]:
    """(period, realisation) below and above the band: tonnes × distance, for a grade."""
    level, weight = achieved(problem, flows, target)
    slack = _ROUNDING * np.abs(level)
    short, beyond = target.low[:, None] - level, level - target.high[:, None]
    return weight * np.where(short > slack, short, 0), weight * np.where(beyond > slack, beyond, 0)


def achieved(problem: ScheduleProblem, flows: Flows, target: Target) -> tuple[Floats, Floats]:
    """(period, realisation) the level that the target bounds, and the weight of a deviation."""
    total = flows.total(target.of, target.at)
    if target.of not in problem.blocks.grades:
        return total, np.ones_like(total)
    tonnes = flows.total(TONNES, target.at)
    return np.divide(total, tonnes, out=np.zeros_like(total), where=tonnes > 0), tonnes


def slope_violations(problem: ScheduleProblem, plan: Schedule) -> list[str]:
    above = problem.above
    early = np.repeat(plan.period, np.diff(above.start)) < plan.period[above.block]
    if not early.any():
        return []
    ids = problem.blocks.ids
    blocks = ids[above.tails()[early]]
    return [
        f"slopes: {len(np.unique(blocks)):,} blocks are mined before a block above them, such as "
        f"block {blocks[0]} before block {ids[above.block[early.argmax()]]}"
    ]


def _routes(
    problem: ScheduleProblem, plan: Schedule
) -> Iterator[tuple[int, Ints, BlockModel, Ints]]:
    """Each period with its blocks and their (block, realisation or 1) destinations."""
    economics = problem.economics
    for period in range(problem.periods):
        mined = np.flatnonzero(plan.period == period)
        blocks = problem.blocks.take(mined)
        route = plan.destination[mined, None]
        if problem.routing == "cutoff":
            offers = [
                np.where(
                    _open(problem, blocks, mined, d), economics.cash(blocks, d, period), -np.inf
                )
                for d in range(len(economics.destinations))
            ]
            route = np.argmax(offers, axis=0)
        yield period, mined, blocks, route


def _open(problem: ScheduleProblem, blocks: BlockModel, rows: Ints, destination: int) -> Bools:
    accepted = problem.economics.accepts(blocks, destination)
    return (
        accepted if problem.allowed is None else accepted & problem.allowed[rows, destination, None]
    )


def _misrouted(problem: ScheduleProblem, plan: Schedule) -> Iterator[str]:
    if problem.routing == "cutoff":
        return
    for index, destination in enumerate(problem.economics.destinations):
        sent = np.flatnonzero((plan.period < problem.periods) & (plan.destination == index))
        refused = sent[~_open(problem, problem.blocks.take(sent), sent, index).all(axis=1)]
        if refused.size:
            yield (
                f"destination {destination.name} does not take {refused.size:,} of the blocks "
                f"sent to it, such as block {problem.blocks.ids[refused[0]]}"
            )


def _broken_target(
    problem: ScheduleProblem, flows: Flows, target: Target, broken: Bools
) -> Iterator[str]:
    level, _ = achieved(problem, flows, target)
    realisations = broken.shape[1]
    for period in np.flatnonzero(broken.sum(axis=1) > target.may_fail(realisations)):
        levels, low, high = level[period, broken[period]], target.low[period], target.high[period]
        worst = levels[np.maximum(low - levels, levels - high).argmax()]
        side = f"min {low:,.10g}" if worst < low else f"max {high:,.10g}"
        share = f" (out of band in {len(levels)} of {realisations} realisations)"
        yield (
            f"{target.name}, period {period + 1}: {worst:,.10g} against {side}"
            + share * (realisations > 1)
        )
