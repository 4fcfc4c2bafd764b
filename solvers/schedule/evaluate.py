"""The judge of schedules: plain NumPy, with nothing taken from a kernel."""

from collections.abc import Iterator

import numpy as np

from solvers.arrays import Bools, Floats
from solvers.mine.blocks import TONNES
from solvers.schedule.flows import Flows, is_open, simulate
from solvers.schedule.problem import Schedule, ScheduleProblem, Target, may_fail
from solvers.search.problem import Score

_ROUNDING = 1e-9  # relative slack on a hard limit, for sums taken in another order


def evaluate(problem: ScheduleProblem, plan: Schedule) -> Score:
    flows = simulate(problem, plan)
    npv = problem.discount @ flows.cash
    penalty, violations = 0.0, [*slope_violations(problem, plan), *_misrouted(problem, plan)]
    for target in flows.targets:
        short, beyond = deviations(problem, flows, target)
        broken = np.zeros(short.shape, bool)
        for deviation, rate in ((short, target.under), (beyond, target.over)):
            hard = np.isinf(rate)
            penalty += problem.risk_discount @ (np.where(hard, 0, rate) * deviation.mean(axis=1))
            broken |= hard[:, None] & (deviation > 0)
        violations += _broken_target(problem, flows, target, broken)
    violations += _broken_rules(problem, plan, npv)
    return Score(float(npv.mean()), float(penalty), tuple(violations))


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
    grade = np.divide(total, tonnes, out=np.zeros_like(total), where=tonnes > 0)
    return grade, (tonnes > 0).astype(float) if target.ratio else tonnes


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


def _broken_rules(problem: ScheduleProblem, plan: Schedule, npv: Floats) -> Iterator[str]:
    if problem.mine_all and (left := np.sum(plan.period >= problem.periods)):
        yield f"mine_all: {left:,} blocks are not mined"
    if least := problem.min_npv:
        short = np.sum(npv < least.value - _ROUNDING * abs(least.value))
        if short > may_fail(least.reliability, len(npv)):
            yield (
                f"min_npv: the NPV is under {least.value:,.0f}, investment included, in {short} "
                f"of {len(npv)} realisations"
            )
    share, served = plan.operations(problem)[1], problem.served()
    astray = (share < 0).any(axis=2) | (share * ~served).any(axis=2)
    for period, plant in np.argwhere(
        astray | (np.abs(share.sum(axis=2) - served.any(axis=1)) > 1e-6)
    ):
        yield (
            f"transport from {problem.economics.destinations[plant].name}, period {period + 1}: "
            "the shares of the systems that serve it do not sum to 1"
        )


def _misrouted(problem: ScheduleProblem, plan: Schedule) -> Iterator[str]:
    if problem.routing == "cutoff":
        return
    for index, destination in enumerate(problem.economics.destinations):
        sent = np.flatnonzero((plan.period < problem.periods) & (plan.destination == index))
        refused = sent[~is_open(problem, problem.blocks.take(sent), sent, index).all(axis=1)]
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
    for period in np.flatnonzero(broken.sum(axis=1) > may_fail(target.reliability, realisations)):
        levels, low, high = level[period, broken[period]], target.low[period], target.high[period]
        worst = levels[np.maximum(low - levels, levels - high).argmax()]
        side = f"min {low:,.10g}" if worst < low else f"max {high:,.10g}"
        share = f" (out of band in {len(levels)} of {realisations} realisations)"
        yield (
            f"{target.name}, period {period + 1}: {worst:,.10g} against {side}"
            + share * (realisations > 1)
        )
