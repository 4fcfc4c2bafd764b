"""The judge of dig limits: whole-map operations, with nothing taken from a kernel."""

import numpy as np

from solvers.diglimits.problem import DigLimitProblem, DigLimits, leaders
from solvers.search.problem import Score


def evaluate(problem: DigLimitProblem, plan: DigLimits) -> Score:
    cells, leader = np.arange(len(problem.blocks)), problem.once(leaders)
    diggable = np.any(
        [problem.covered(plan.destination == d) for d in np.unique(plan.destination)], axis=0
    )
    astray = plan.destination != plan.destination[leader]
    barred = ~problem.allowed()[cells, plan.destination]
    faults = {
        "lie in no mining unit of one destination": ~diggable & (leader == cells),
        "on the rim do not go with the nearest cell that a unit covers": astray,
        "go where they are not allowed, being fixed or of another material": barred,
    }
    violations = (
        f"{broken.sum():,} cells {fault}, such as block {problem.blocks.ids[broken.argmax()]}"
        for fault, broken in faults.items()
        if broken.any()
    )
    value = problem.values()[cells, plan.destination].sum()
    return Score(
        float(value), problem.boundary_cost * boundary_length(problem, plan), tuple(violations)
    )


def boundary_length(problem: DigLimitProblem, plan: DigLimits) -> float:
    """Of the lines between destinations. The bench's own outline does not count."""
    raster, length = problem.raster(plan.destination), 0.0
    for rows, side in ((raster, problem.grid.size[1]), (raster.T, problem.grid.size[0])):
        length += side * np.sum((rows[1:] != rows[:-1]) & (rows[1:] >= 0) & (rows[:-1] >= 0))
    return float(length)
