"""A problem of `kind: schedule`."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from experiments import limits
from experiments.formats.minelib import read_instance
from experiments.spec.blocks import BlocksSpec
from experiments.spec.columns import Deposit, load_deposit
from experiments.spec.problem import Built, ProblemSpec
from experiments.spec.slopes import SlopeSpec
from experiments.spec.sources import Sources
from experiments.spec.targets import MINE, TargetSpec, named_apart
from solvers.mine.blocks import BlockModel
from solvers.schedule.problem import Routing, ScheduleProblem, discount_factors
from solvers.search.settings import NotNegative, Section

DiscountRate = Annotated[float, Field(ge=0, lt=1)]
_LIFT = "tonne-metres lifted"


class MinelibSpec(Section):
    model: str
    """A .upit, .cpit or .pcpsp file."""
    precedence: str
    blocks: str | None = None
    """For coordinates in the plan and the report."""


class ScheduleSpec(ProblemSpec):
    kind: Literal["schedule"]
    blocks: BlocksSpec | None = None
    minelib: MinelibSpec | None = None
    """In place of the blocks, slope, economics and targets."""
    slope: SlopeSpec | None = None
    periods: Annotated[int, Field(ge=1, le=limits.PERIODS)] | None = None
    discount_rate: DiscountRate | None = None
    """A share: 0.10 for 10%."""
    risk_discount_rate: DiscountRate | None = None
    """Discounts penalties; by default, the discount rate."""
    discount_first_period: bool = False
    depth_cost: NotNegative = 0.0
    """On top of the mining cost, per tonne and per unit of depth below the top bench."""
    routing: Routing = "planned"
    targets: list[TargetSpec] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_a_mine(self) -> "ScheduleSpec":
        if self.minelib:
            allowed = {"kind", "minelib", "bound", "discount_rate", "discount_first_period"}
            if extra := sorted(self.model_fields_set - allowed):
                raise ValueError(f"a MineLib model holds the whole problem. Remove {extra[0]}.")
            return self
        for key in ("blocks", "slope", "periods", "discount_rate"):
            if getattr(self, key) is None:
                raise ValueError(f"{key} is required. Add it.")
        if MINE in self.destinations:
            raise ValueError(f'"{MINE}" stands for all that is mined. Rename that destination.')
        return self

    def build(self, sources: Sources) -> Built:
        return self.split(*(self._instance(sources) if self.minelib else self._mine(sources)))

    def _instance(self, sources: Sources) -> tuple[ScheduleProblem, Deposit]:
        assert self.minelib
        model, precedence = sources.path(self.minelib.model), sources.path(self.minelib.precedence)
        files = (
            model,
            precedence,
            sources.path(self.minelib.blocks) if self.minelib.blocks else None,
        )
        problem = sources.once(files, lambda: read_instance(*files))
        discount = problem.discount
        if self.discount_rate is not None:
            discount = discount_factors(self.discount_rate, problem.periods)
        if self.discount_first_period and problem.periods > 1:
            discount = discount * discount[1]
        grid = problem.blocks.grid
        coordinates = dict(zip("xyz", grid.world(grid.cell).T, strict=True)) if grid else {}
        deposit = Deposit(problem.blocks, coordinates, ("MineLib",))
        return replace(problem, discount=discount, risk_discount=discount), deposit

    def _mine(self, sources: Sources) -> tuple[ScheduleProblem, Deposit]:
        blocks, slope, periods, rate = self.blocks, self.slope, self.periods, self.discount_rate
        assert blocks and slope and periods and rate is not None
        places = list(self.destinations)
        deposit = load_deposit(blocks, sources, places)
        model = _with_lift(deposit.model) if self.depth_cost else deposit.model
        economics = self.economics(model, periods)
        if self.depth_cost:
            economics = replace(
                economics, costs={**economics.costs, _LIFT: np.full(periods, self.depth_cost)}
            )
        risk_rate = rate if self.risk_discount_rate is None else self.risk_discount_rate
        key = blocks.model_dump_json(), slope.model_dump_json()
        targets = [
            t.build(("targets", k), model, places, periods) for k, t in enumerate(self.targets)
        ]
        problem = ScheduleProblem(
            blocks=model,
            economics=economics,
            targets=named_apart(targets),
            above=sources.once(key, lambda: slope.build(model, blocks, sources)),
            discount=discount_factors(rate, periods, self.discount_first_period),
            risk_discount=discount_factors(risk_rate, periods, self.discount_first_period),
            routing=self.routing,
        )
        return problem, deposit


def _with_lift(model: BlockModel) -> BlockModel:
    assert model.grid is not None
    depth = (model.grid.shape[2] - 1 - model.grid.cell[:, 2]) * model.grid.size[2]
    lift = (model.tonnes * depth[:, None])[:, None]
    return replace(model, quantities={**model.quantities, _LIFT: lift})
