"""The progress bar, on standard error."""

import math
import time

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from experiments.running.store import Row


class Bar:
    """Chains done, the best so far and the time left. Off a terminal, a line now and then."""

    def __init__(self, title: str, total: int) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False)
        columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
        status = TextColumn("{task.fields[status]}", markup=False)
        self._progress = Progress(
            *columns,
            status,
            console=self._console,
            transient=True,
            refresh_per_second=2,
            disable=not self._console.is_terminal,
        )
        self._task = self._progress.add_task(title, total=total, status="starting")
        self._total, self._done = total, 0
        self._best: dict[str, float] = {}
        self._started = self._printed = time.monotonic()

    def __enter__(self) -> "Bar":
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._progress.stop()

    def advance(self, row: Row) -> None:
        self._done, case, now = self._done + 1, row["case"], time.monotonic()
        if row["feasible"]:
            self._best[case] = max(row["objective"], self._best.get(case, -math.inf))
        left = round((now - self._started) / self._done * (self._total - self._done))
        best = f"best {self._best[case]:,.0f}" if case in self._best else "nothing feasible"
        status = f"{best} on {case}, {left // 60}:{left % 60:02} left"
        self._progress.update(self._task, completed=self._done, status=status)
        if not self._console.is_terminal and (now - self._printed > 5):
            self._printed = now
            self._console.print(f"{self._done}/{self._total} chains, {status}", soft_wrap=True)
