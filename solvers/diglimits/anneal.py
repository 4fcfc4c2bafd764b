"""`method: anneal` for dig limits: the settings, and the choice between the two searches."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from solvers.arrays import Ints
from solvers.diglimits import patches, thesis, windows
from solvers.diglimits.bench import Bench, bench_of
from solvers.diglimits.canvas import Canvas
from solvers.diglimits.evaluate import evaluate
from solvers.diglimits.problem import DigLimitProblem
from solvers.diglimits.start import plain_start, tiled_start, traced
from solvers.errors import InputError
from solvers.search.chain import Budget, Chain, Result
from solvers.search.problem import Groundwork
from solvers.search.random import stream
from solvers.search.settings import AnnealSettings, GivenPlan, NotNegative, Share

_CYCLES, _TRIALS = 2000, 15  # temperatures in a chain; the least moves at each
_TRIALS_TO_MEASURE = 2000


class DigLimitAnneal(AnnealSettings):
    """Any of the settings from `penalty` down selects the thesis's single chain."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "hanemaaijer": {
            "start": "random",
            "cooling": "linear",
            "start_temperature": 100_000,
            "end_temperature": 0,
            "max_rejections": 1500,
            "penalty": "least-misfit",
            "penalty_factor": 5000,
            "perturbation": "random",
            "quench": 0.5,
        }
    }

    start: Literal["pre-optimised", "random"] | GivenPlan = "pre-optimised"
    greedy: bool = False
    """Accept no loss at all."""
    penalty: Literal["misfit-sum", "least-misfit", "combined"] | None = None
    """The thesis's c01, c02 and c03."""
    penalty_factor: NotNegative | None = None
    """Per misfit."""
    misfit_share: NotNegative | None = None
    """Under `combined`, the factor on the sum of misfits as a share of `penalty_factor` (0.1)."""
    perturbation: Literal["best", "random", "boundary"] | None = None
    """The thesis's g01, g02 and g03."""
    boundary_share: Share | None = None
    """Under `boundary`, the share of the moves made on a boundary (0.2)."""
    start_acceptance: Annotated[float, Field(gt=0, lt=1)] | None = None
    """In place of a start temperature: double it until this share of the moves is accepted."""
    quench: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The share of the budget left after cooling, at the end temperature. Only then does
    `max_rejections` apply."""

    @property
    def single_chain(self) -> bool:
        names = list(type(self).model_fields)
        given = (getattr(self, name) is not None for name in names[names.index("penalty") :])
        return any(given) or self.cooling == "adaptive"

    def search_space(self) -> dict[str, Any]:
        if not self.single_chain:
            return super().search_space()
        hot, factor = self.start_temperature or 100_000, self.penalty_factor or 5000
        return {
            "cooling": ["linear", "quadratic", "geometric"],
            "start_temperature": {"low": hot / 1000, "high": 2 * hot, "log": True},
            "penalty_factor": {"low": factor / 20, "high": 4 * factor, "log": True},
        }

    def groundwork(self, problem: DigLimitProblem) -> tuple[Groundwork, ...]:
        return (plain_start,)

    def check(self, problem: DigLimitProblem) -> None:
        if isinstance(self.start, GivenPlan) and (
            broken := evaluate(problem, self.start.plan).violations
        ):
            raise InputError(
                f"the start {self.start.file} is not diggable: {broken[0]}. Correct it."
            )


def solve(problem: DigLimitProblem, settings: DigLimitAnneal, seed: int, budget: Budget) -> Result:
    bench = problem.once(bench_of)
    if isinstance(settings.start, GivenPlan):
        start = bench.restrict(settings.start.plan)
    else:
        dice = np.random.default_rng(seed) if settings.start == "random" else None
        start = tiled_start(bench, problem.once(plain_start), dice)
    if settings.greedy:
        settings = settings.model_copy(
            update={"start_temperature": 0, "end_temperature": 0, "start_acceptance": None}
        )
    chain = Chain(budget, settings)
    if settings.single_chain:
        return chain.result(bench.plan(_single_chain(bench, start, settings, seed, chain)))
    # Exact solves pay only once the restarts have run dry.
    cells = len(start)
    ample = budget.seconds >= max(1, 1.5e-3 * cells) and budget.moves >= max(1e7, 15_000 * cells)
    plan = patches.search(bench, start, settings, seed, chain, until=0.4 if ample else 1)
    return chain.result(bench.plan(windows.refine(bench, plan, seed, chain) if ample else plan))


def _single_chain(
    bench: Bench, first: Ints, settings: DigLimitAnneal, seed: int, chain: Chain
) -> Ints:
    tables, rng = bench.frozen_tables(), stream(seed)
    stakes = np.ptp(tables.value, axis=1)
    typical = float(np.median(stakes) or stakes.mean() or 1.0)
    rules = _rules(settings, 5 * typical)
    if settings.start_acceptance:
        hot = temperature_by_doubling(bench, first, rules, settings.start_acceptance, typical, seed)
        settings = settings.model_copy(update={"start_temperature": hot})
    cooler, canvas = settings.cooler(5 * typical, 0.05 * typical), Canvas.of(tables, first)
    walk, cooling_ends = thesis.Walk.of(tables, canvas), 1 - (settings.quench or 0)
    chain.record(canvas.objective, walk.tally.best, canvas.tally.boundary, cooler.temperature)
    for moves in chain.sweeps(_CYCLES, least=_TRIALS):
        accepted, _ = thesis.sweep(tables, canvas, walk, rules, rng, cooler.temperature, moves)
        chain.record(canvas.objective, walk.tally.best, canvas.tally.boundary, cooler.temperature)
        if chain.progress >= cooling_ends or cooler.temperature == 0 or not settings.quench:
            chain.stop_if_rejected(canvas.tally.rejections)
        cooler.advance(chain.progress / cooling_ends, accepted, moves)
        chain.stopped |= cooler.steady
    if canvas.tally.bare:
        mended = traced(tables, walk.best, canvas)
        if mended.objective > walk.tally.best:
            chain.record(mended.objective, mended.objective, mended.tally.boundary, 0.0)
            return mended.destination
    return walk.best


def temperature_by_doubling(
    bench: Bench, first: Ints, rules: thesis.Rules, acceptance: float, temperature: float, seed: int
) -> float:
    """Kirkpatrick's rule, as in the thesis's section 3.4."""
    tables, rng = bench.frozen_tables(), stream(seed)
    while True:
        canvas = Canvas.of(tables, first)
        accepted, tried = thesis.sweep(
            tables,
            canvas,
            thesis.Walk.of(tables, canvas),
            rules,
            rng,
            temperature,
            _TRIALS_TO_MEASURE,
        )
        if accepted >= acceptance * tried:
            return temperature
        temperature *= 2


def _rules(settings: DigLimitAnneal, usual_factor: float) -> thesis.Rules:
    def given(setting: float | None, default: float) -> float:
        return float(default if setting is None else setting)

    factor = given(settings.penalty_factor, usual_factor)
    share = {"misfit-sum": 1, "combined": given(settings.misfit_share, 0.1)}.get(
        settings.penalty or "", 0
    )
    return thesis.Rules(
        per_cell=factor * (settings.penalty != "misfit-sum"),
        per_window=factor * share,
        to_best=settings.perturbation == "best",
        boundary_share=given(settings.boundary_share, 0.2) * (settings.perturbation == "boundary"),
    )
