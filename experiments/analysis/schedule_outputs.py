"""The files that go with a best schedule."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from experiments.analysis.profiles import period_table, target_deviations
from experiments.formats.minelib import solution_text
from experiments.formats.plans import plan_table
from experiments.formats.writing import write_arrays, write_csv, write_text
from experiments.spec.problem import Built
from solvers.schedule.evaluate import usual_destinations
from solvers.schedule.problem import Schedule, ScheduleProblem


def write(folder: Path, built: Built, plan: Schedule) -> dict[str, Any]:
    problem = built.problem
    period = np.where(plan.period < problem.periods, plan.period + 1, 0)
    write_csv(folder / "plan.csv", plan_table(built, usual_destinations(problem, plan), period))
    write_csv(folder / "periods.csv", period_table(built, plan))
    if "MineLib" in built.notes:
        write_text(folder / "plan.sol", solution_text(plan, problem.periods))
    if grid := problem.blocks.grid:
        view = {"cell": grid.cell, "size": grid.size, "origin": grid.origin, "period": period}
        write_arrays(folder / "view.npz", view | {"periods": problem.periods})
    summary = {"deviation": target_deviations(problem, plan)}
    if built.holdout:
        summary["holdout_deviation"] = target_deviations(built.holdout, plan)
    return summary


def describe(problem: ScheduleProblem) -> Iterator[str]:
    yield (
        f"{problem.periods} periods, {len(problem.above.block):,} precedence arcs, "
        f"{problem.routing} routing"
    )
    if problem.targets:
        yield f"targets: {', '.join(target.name for target in problem.targets)}"
