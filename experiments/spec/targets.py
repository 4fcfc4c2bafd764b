"""An entry of `targets`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from experiments.spec.document import Keys, SettingError, require_known
from experiments.spec.problem import per_period
from solvers.mine.blocks import TONNES, BlockModel
from solvers.schedule.problem import Target
from solvers.search.settings import NotNegative, Section

MINE = "mine"
Limit = float | list[float | None]
Rate = NotNegative | list[NotNegative]


class Rates(Section):
    """A side with no rate is a hard limit."""

    under: Rate | None = None
    over: Rate | None = None


class TargetSpec(Section):
    at: str = MINE
    """A destination, or all that is mined."""
    of: str = TONNES
    """Tonnes, a quantity or a grade."""
    min: Limit | None = None
    max: Limit | None = None
    penalty: Rate | Rates | None = None
    """Per unit of deviation. Without it, the target is a hard limit."""
    reliability: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of the realisations in which a hard limit must hold, in each period."""
    name: str | None = None

    @model_validator(mode="after")
    def _binds(self) -> "TargetSpec":
        if self.min is None and self.max is None:
            raise ValueError("give a min, a max or both.")
        sides = ((self.min, self.rates.under), (self.max, self.rates.over))
        if self.reliability < 1 and all(limit is None or rate is not None for limit, rate in sides):
            raise ValueError("reliability is for hard limits. Remove either it or the penalty.")
        return self

    @property
    def rates(self) -> Rates:
        given = self.penalty
        return given if isinstance(given, Rates) else Rates(under=given, over=given)

    def build(self, keys: Keys, model: BlockModel, places: Sequence[str], periods: int) -> Target:
        require_known((*keys, "at"), "place", self.at, [MINE, *places])
        require_known(
            (*keys, "of"), "quantity or grade", self.of, [TONNES, *model.grades, *model.quantities]
        )
        low = per_period((*keys, "min"), self.min, periods, -np.inf)
        high = per_period((*keys, "max"), self.max, periods, np.inf)
        if (crossed := np.flatnonzero(low > high)).size:
            t = crossed[0]
            raise SettingError(
                keys,
                f"min {low[t]:,.10g} is above max {high[t]:,.10g} in period {t + 1}. Lower the "
                "min, or raise the max.",
            )
        return Target(
            name=self.name or f"{self.at} {self.of}",
            at=None if self.at == MINE else places.index(self.at),
            of=self.of,
            low=low,
            high=high,
            under=per_period((*keys, "penalty"), self.rates.under, periods, np.inf),
            over=per_period((*keys, "penalty"), self.rates.over, periods, np.inf),
            reliability=self.reliability,
        )


def named_apart(targets: Sequence[Target]) -> tuple[Target, ...]:
    """Targets that share a name get their position in the list after it."""
    names = [target.name for target in targets]
    return tuple(
        replace(target, name=f"{target.name} ({k})") if names.count(target.name) > 1 else target
        for k, target in enumerate(targets)
    )
