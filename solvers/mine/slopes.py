"""Precedences from wall slopes."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.arrays import Bools, Ints, frozen
from solvers.kernels import kernel, routine
from solvers.mine.grid import Grid
from solvers.mine.precedence import Arcs

PATTERNS = {
    "1:5": np.array([(0, 0, 1), (-1, 0, 1), (1, 0, 1), (0, -1, 1), (0, 1, 1)]),
    "1:9": np.array([(x, y, 1) for x in (-1, 0, 1) for y in (-1, 0, 1)]),
}


def cone_pattern(grid: Grid, angle: float | Mapping[float, float], benches: int) -> Ints:
    """The fewest (offset, axis) cell offsets whose sums fill the slope cone up to `benches`.

    Bench by bench, it takes each offset inside the cone that is not a sum of offsets already
    taken. `angle` is in degrees, or maps azimuths (clockwise from north) to angles.
    """
    angles = dict(angle) if isinstance(angle, Mapping) else {0.0: angle}
    benches = min(benches, grid.shape[2] - 1)
    radius = benches * grid.size[2] / np.tan(np.radians(min(angles.values())))
    reach = np.minimum(radius / grid.size[:2] + 1e-6, np.array(grid.shape[:2]) - 1).astype(int)
    x, y = np.mgrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1]
    east, north = x * grid.size[0], y * grid.size[1]
    azimuth = np.degrees(np.arctan2(east, north)) + grid.rotation
    slope = np.interp(azimuth, list(angles), list(angles.values()), period=360)
    wall_height = np.hypot(east, north) * np.tan(np.radians(slope)) / grid.size[2]

    offsets: list[tuple[int, int, int]] = []
    sums = np.zeros((benches + 1, *x.shape), bool)
    for bench in range(1, benches + 1):
        for dx, dy, dz in offsets:
            padded = np.pad(sums[bench - dz], ((abs(dx),) * 2, (abs(dy),) * 2))
            sums[bench] |= padded[abs(dx) - dx :, abs(dy) - dy :][: x.shape[0], : x.shape[1]]
        new = (wall_height <= bench + 1e-6) & ~sums[bench]
        offsets += [(dx, dy, bench) for dx, dy in zip(x[new], y[new], strict=True)]
        sums[bench] |= new
    return np.array(offsets, np.int64).reshape(-1, 3)


def slope_precedence(grid: Grid, patterns: Sequence[Ints], zone: Ints | None = None) -> Arcs:
    """Each block's predecessors under the pattern of its zone.

    Where an offset meets no block, the pattern goes on from that empty cell, so that a gap in
    the model opens no hole in the wall above it.
    """
    zone = np.zeros(len(grid.cell), np.int32) if zone is None else zone
    first = np.cumsum([0] + [len(pattern) for pattern in patterns])
    offsets, lookup = frozen(np.concatenate(patterns), np.int64), grid.lookup()
    cell, overhung = frozen(grid.cell, np.int32), _overhung(lookup, offsets)
    return Arcs.of(*_trace(cell, lookup, overhung, offsets, first, frozen(zone, np.int32)))


@kernel
def _inside(lookup: Ints, x: int, y: int, z: int) -> bool:
    return 0 <= x < lookup.shape[0] and 0 <= y < lookup.shape[1] and z < lookup.shape[2]


@routine
def _overhung(lookup: Ints, offsets: Ints) -> Bools:
    """The empty cells that have a block somewhere in their cone. Most air has none."""
    overhung = np.zeros(lookup.shape, np.bool_)
    for z in range(lookup.shape[2] - 1, -1, -1):
        for x in range(lookup.shape[0]):
            for y in range(lookup.shape[1]):
                for k in range(len(offsets) if lookup[x, y, z] < 0 else 0):
                    i, j, up = x + offsets[k, 0], y + offsets[k, 1], z + offsets[k, 2]
                    if _inside(lookup, i, j, up) and (lookup[i, j, up] >= 0 or overhung[i, j, up]):
                        overhung[x, y, z] = True
                        break
    return overhung


@routine
def _trace(
    cell: Ints, lookup: Ints, overhung: Bools, offsets: Ints, first: Ints, zone: Ints
) -> tuple[Ints, Ints]:
    start = np.zeros(len(cell) + 1, np.int64)
    heads, count = np.empty(len(cell) * (len(offsets) // (len(first) - 1) + 1), np.int32), 0
    seen_by = np.full(lookup.shape, -1, np.int32)
    stack = np.empty((overhung.sum() + 1, 3), np.int64)
    for block in range(len(cell)):
        pattern = offsets[first[zone[block]] : first[zone[block] + 1]]
        stack[0, 0], stack[0, 1], stack[0, 2] = cell[block, 0], cell[block, 1], cell[block, 2]
        waiting, bridged = 1, -1
        while waiting:
            waiting -= 1
            x, y, z = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
            if count + len(pattern) > len(heads):
                heads = np.concatenate((heads, heads, np.empty(len(pattern), np.int32)))
            for k in range(len(pattern)):
                i, j, up = x + pattern[k, 0], y + pattern[k, 1], z + pattern[k, 2]
                if not _inside(lookup, i, j, up) or seen_by[i, j, up] == block:
                    continue
                seen_by[i, j, up] = block
                if lookup[i, j, up] >= 0:
                    heads[count] = lookup[i, j, up]
                    count += 1
                elif overhung[i, j, up]:
                    stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = i, j, up
                    waiting += 1
            if bridged < 0:
                bridged = count
        # A bridging arc is needless where it ends right above another of the block's own.
        kept = bridged
        for arc in range(bridged, count):
            i, j, up = cell[heads[arc], 0], cell[heads[arc], 1], cell[heads[arc], 2]
            if lookup[i, j, up - 1] < 0 or seen_by[i, j, up - 1] != block:
                heads[kept] = heads[arc]
                kept += 1
        start[block + 1] = count = kept
    return start, heads[:count]
