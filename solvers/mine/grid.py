"""The regular grid that a model's blocks lie on, found from their coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats, Ints
from solvers.errors import InputError

_ROUNDING = 0.02  # of a block: how far a rounded coordinate may lie from its centroid
_MOST_CELLS = 1_000_000_000


@dataclass(frozen=True)
class Grid:
    """Where each block lies. The third axis points up."""

    cell: Ints  # (block, axis)
    shape: tuple[int, ...]  # cells along each axis
    size: Floats  # (axis,) of a block
    origin: Floats  # (axis,) centroid of cell (0, 0, 0) along the model's own axes
    rotation: float = 0.0  # degrees clockwise from north to the model's y axis

    def lookup(self) -> Ints:
        """The block in each cell, or -1."""
        block = np.full(self.shape, -1, np.int32)
        block[tuple(self.cell.T)] = np.arange(len(self.cell))
        return block

    def take(self, blocks: Ints) -> "Grid":
        return replace(self, cell=self.cell[blocks])

    def world(self, cell: NDArray[Any]) -> Floats:
        """World coordinates of (point, axis) cell positions, which may be fractional."""
        axes = cell.shape[-1]
        return _turned(self.origin[:axes] + cell * self.size[:axes], -self.rotation)


def fit_grid(
    points: Floats,
    size: Sequence[float] | None = None,
    rotation: float = 0.0,
    place: Callable[[int], str] = "block {}".format,
) -> Grid:
    """The grid through (block, axis) centroids. `place` names a block in a message."""
    local = _turned(points, rotation)
    axes = [_fit_axis(local[:, a], size[a] if size else None, "xyz"[a], place) for a in range(3)]
    cell = np.stack([index for index, _, _ in axes], axis=1)
    shape = tuple(int(n) + 1 for n in cell.max(axis=0))
    if np.prod(shape, dtype=float) > _MOST_CELLS:
        raise InputError(
            f"{place(0)}: the blocks span {' × '.join(map(str, shape))} cells, and the limit is "
            f"{_MOST_CELLS:,}. Look for a stray coordinate, or give blocks.size."
        )
    steps, origin = (np.array([axis[k] for axis in axes]) for k in (1, 2))
    grid = Grid(cell, shape, steps, origin, rotation)
    occupant = grid.lookup()[tuple(cell.T)]
    if (repeated := np.flatnonzero(occupant != np.arange(len(cell)))).size:
        first = int(repeated[0])
        raise InputError(
            f"{place(int(occupant[first]))}: a duplicate of the block at "
            f"({', '.join(f'{v:.10g}' for v in points[first])}) on {place(first)}; "
            f"{repeated.size:,} in all. Keep one row per block."
        )
    return grid


def _turned(points: Floats, degrees: float) -> Floats:
    """Points turned anticlockwise about the vertical axis."""
    if not degrees:
        return points
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turned = points.copy()
    turned[:, :2] = points[:, :2] @ np.array([[cos, sin], [-sin, cos]])
    return turned


def _fit_axis(
    values: Floats, size: float | None, axis: str, place: Callable[[int], str]
) -> tuple[Ints, float, float]:
    """Each block's cell index along one axis, the block size, and the first centroid."""
    levels, counts = np.unique(values, return_counts=True)
    step = size or _usual_step(levels, counts)
    anchor = levels[counts.argmax()]
    position = (levels - anchor) / step
    if (off_grid := np.abs(position - np.rint(position)) > _ROUNDING).any():
        astray = np.flatnonzero(np.isin(values, levels[off_grid]))
        first = int(astray[0])
        raise InputError(
            f"{place(first)}: {axis} = {values[first]:.10g} is off the grid of {step:.6g}-wide "
            f"blocks through {anchor:.10g}; {astray.size:,} in all. Correct the coordinate or "
            "give blocks.size. A rotated model needs blocks.rotation, and a sub-blocked model "
            "must be regularised first."
        )
    origin = float(anchor + np.rint(position[0]) * step)
    return np.rint((values - origin) / step).astype(np.int32), float(step), origin


def _usual_step(levels: Floats, counts: Ints) -> float:
    """The commonest distance between neighbouring levels, averaged to undo any rounding."""
    gaps = np.diff(levels)
    real = gaps > 1e-9 * np.abs(levels).max()
    if not real.any():
        return 1.0
    # A level that holds one stray block says little about the size, and neither do the tiny
    # gaps between differently rounded copies of one level.
    real &= gaps > _ROUNDING * np.average(gaps[real], weights=gaps[real]) / 10
    behind = np.diff(np.concatenate([[0], np.cumsum(counts)[:-1][real], [counts.sum()]]))
    gaps, weight = gaps[real], np.minimum(behind[:-1], behind[1:])
    order = np.argsort(gaps)
    median = gaps[order][np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]
    step = gaps[np.abs(gaps / median - 1) < 2 * _ROUNDING].mean()
    span = levels[-1] - levels[0]
    across = span / max(round(span / step), 1)
    step = across if abs(across / step - 1) < _ROUNDING / 10 else step
    # 10 and not 9.9998: the shortest figure that drifts by very little over the whole model.
    figures = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(size for size in figures if abs(size / step - 1) * span <= _ROUNDING / 5 * step)
