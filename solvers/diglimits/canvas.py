"""A plan under search. Counts per window make a proposal one subtraction, on any bench.

A window is *pure* when all its cells share a destination, and a cell is *bare* when no pure
window covers it. A plan is diggable when no cell is bare.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints, record, unsigned
from solvers.diglimits.bench import Tables
from solvers.kernels import kernel, subroutine


class Canvas(NamedTuple):
    destination: Ints  # (cell,)
    going: Ints  # (window, destination) how many of its cells go there
    held: Floats  # (window,) the value of its cells where they go now
    cover: Ints  # (cell,) pure windows over it
    stroke: Ints  # the cells that the move in hand has changed...
    before: Ints  # ...and the destinations that they had
    exposed: Ints  # cells that it left bare at some point
    tally: Any

    @classmethod
    def of(cls, bench: Tables, destination: Ints) -> "Canvas":
        under, area = destination[bench.cells], bench.cells.shape[1]
        count = np.stack([(under == d).sum(axis=1) for d in range(bench.value.shape[1])], axis=1)
        pure = bench.cells[count.max(axis=1) == area]
        cover = np.bincount(pure.ravel(), minlength=len(destination))
        value = bench.value[np.arange(len(destination)), destination]
        split = destination[bench.touching.tails()] != destination[bench.touching.block]
        tally = record(
            value=float(value.sum()),
            boundary=float(bench.side_cost[split].sum() / 2),
            bare=int(np.sum(cover == 0)),
            stroke=0,
            exposed=0,
            rejections=0,
        )
        stroke, before, exposed = np.zeros((3, 4 * len(destination) + 64 * area), np.uint32)
        held = value[bench.cells].sum(axis=1)
        return cls(
            destination.astype(np.uint8),
            count.astype(np.int32),
            held,
            cover.astype(np.int32),
            stroke,
            before,
            exposed,
            tally,
        )

    @property
    def objective(self) -> float:
        return self.tally.value - self.tally.boundary


@kernel
def objective(canvas: Canvas) -> float:
    return canvas.tally.value - canvas.tally.boundary


@kernel
def begin(canvas: Canvas) -> None:
    canvas.tally.stroke = canvas.tally.exposed = 0


@kernel
def send(bench: Tables, canvas: Canvas, cell: int, destination: int) -> None:
    """Change one cell as a part of the move in hand."""
    if canvas.destination[cell] != destination:
        length = canvas.tally.stroke
        canvas.stroke[length], canvas.before[length] = cell, canvas.destination[cell]
        canvas.tally.stroke = length + 1
        _flip(bench, canvas, unsigned(cell), unsigned(destination))


@kernel
def undo(bench: Tables, canvas: Canvas) -> None:
    for position in range(canvas.tally.stroke):
        _flip(bench, canvas, canvas.stroke[position], canvas.before[position])


@kernel
def paint(bench: Tables, canvas: Canvas, window: int, destination: int) -> None:
    begin(canvas)
    for position in range(bench.cells.shape[1]):
        send(bench, canvas, bench.cells[window, position], destination)


@kernel
def absorb(bench: Tables, canvas: Canvas, destination: int, since: int) -> None:
    """Give the slivers that a stroke of paint has cut off to the same destination.

    A bare cell is in no pure window, so taking it uncovers nothing else.
    """
    for position in range(since, canvas.tally.exposed):
        cell = canvas.exposed[position]
        if canvas.cover[cell] == 0 and bench.allowed[cell, destination]:
            send(bench, canvas, cell, destination)


@kernel
def spread(bench: Tables, canvas: Canvas, destination: int, floor: float) -> None:
    """Paint the best window over each cell that is still bare, while the objective holds up.

    Along a diagonal edge, each corner has one window and these overlap, so they change together.
    """
    position = 0
    while position < canvas.tally.exposed and canvas.tally.bare and objective(canvas) >= floor:
        cell, since = canvas.exposed[position], canvas.tally.exposed
        position += 1
        if canvas.cover[cell] == 0:
            best, most = 0, -np.inf
            for arc in range(bench.windows.start[cell], bench.windows.start[cell + 1]):
                window = bench.windows.block[arc]
                gain = bench.worth[window, destination] - canvas.held[window]
                best, most = (window, gain) if gain > most else (best, most)
            for other in bench.cells[best, : bench.cells.shape[1] * (most > -np.inf)]:
                send(bench, canvas, other, destination)
            absorb(bench, canvas, destination, since)


@subroutine
def paint_safely(bench: Tables, canvas: Canvas, windows: Ints, destinations: Ints) -> None:
    """Paint each window in turn, unless that would make the plan undiggable."""
    for position in range(len(windows)):
        window, destination = unsigned(windows[position]), unsigned(destinations[position])
        if bench.worth[window, destination] > -np.inf:
            paint(bench, canvas, window, destination)
            absorb(bench, canvas, destination, 0)
            if canvas.tally.bare:
                undo(bench, canvas)


@kernel
def _flip(bench: Tables, canvas: Canvas, cell: int, new: int) -> None:
    old, area = canvas.destination[cell], bench.cells.shape[1]
    gain = bench.value[cell, new] - bench.value[cell, old]
    canvas.destination[cell] = new
    canvas.tally.value += gain
    for arc in range(unsigned(bench.windows.start[cell]), unsigned(bench.windows.start[cell + 1])):
        window = unsigned(bench.windows.block[arc])
        canvas.held[window] += gain
        canvas.going[window, old] -= 1
        canvas.going[window, new] += 1
        if canvas.going[window, old] == area - 1:
            _uncover(bench, canvas, window)
        if canvas.going[window, new] == area:
            for position in range(area):
                canvas.tally.bare -= canvas.cover[bench.cells[window, position]] == 0
                canvas.cover[bench.cells[window, position]] += 1
    if len(bench.side_cost) and bench.side_cost[0]:
        for arc in range(bench.touching.start[cell], bench.touching.start[cell + 1]):
            other = canvas.destination[bench.touching.block[arc]]
            canvas.tally.boundary += bench.side_cost[arc] * (int(other == old) - int(other == new))


@kernel
def _uncover(bench: Tables, canvas: Canvas, window: int) -> None:
    exposed = canvas.tally.exposed
    for position in range(bench.cells.shape[1]):
        cell = bench.cells[window, position]
        canvas.cover[cell] -= 1
        canvas.exposed[unsigned(exposed)] = cell
        exposed += canvas.cover[cell] == 0
    canvas.tally.bare += exposed - canvas.tally.exposed
    canvas.tally.exposed = exposed
