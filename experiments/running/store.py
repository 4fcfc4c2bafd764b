"""chains.db, the record of every chain. A chain is in it whole, or not at all."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from solvers.search.chain import Point

Row = dict[str, Any]  # a chain's line of runs.csv, and a little more

_SCHEMA = """
CREATE TABLE IF NOT EXISTS chains (
    key TEXT PRIMARY KEY,  -- JSON: [case, variant, restart]
    row TEXT NOT NULL,     -- JSON
    trajectory BLOB,       -- little-endian doubles: (point, field)
    plan BLOB              -- npz
);
CREATE TABLE IF NOT EXISTS bounds (label TEXT PRIMARY KEY, bound REAL);
"""


class Store:
    def __init__(self, path: Path, read_only: bool = False) -> None:
        self._lock = threading.Lock()  # the tracker reads from a thread of its own
        self._db = sqlite3.connect(path, timeout=60, check_same_thread=False)
        if not read_only:
            self._db.executescript(_SCHEMA)

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def add(self, key: str, row: Row, trajectory: list[Point], plan: bytes) -> None:
        points = np.array(trajectory, "<f8").tobytes()
        self._query("REPLACE INTO chains VALUES (?, ?, ?, ?)", key, json.dumps(row), points, plan)

    def row(self, key: str) -> Row | None:
        found = self._query("SELECT row FROM chains WHERE key = ?", key)
        return json.loads(found[0][0]) if found else None

    def rows(self) -> Iterator[tuple[str, Row]]:
        """In the order of their keys, a page at a time."""
        last = ""
        while page := self._query(
            "SELECT key, row FROM chains WHERE key > ? ORDER BY key LIMIT 500", last
        ):
            yield from ((key, json.loads(row)) for key, row in page)
            last = page[-1][0]

    def trajectory(self, key: str) -> list[Point]:
        (points,) = self._query("SELECT trajectory FROM chains WHERE key = ?", key)[0]
        table = np.frombuffer(points, "<f8").reshape(-1, len(Point._fields)).tolist()
        return [Point(int(moves), *figures) for moves, *figures in table]

    def plan(self, key: str) -> bytes:
        return self._query("SELECT plan FROM chains WHERE key = ?", key)[0][0]

    def bounds(self) -> dict[str, float | None]:
        """By case. None stands where a bound was sought and there is none."""
        return dict(self._query("SELECT label, bound FROM bounds"))

    def add_bound(self, case: str, bound: float | None) -> None:
        self._query("REPLACE INTO bounds VALUES (?, ?)", case, bound)

    def _query(self, statement: str, *values: Any) -> list[Any]:
        with self._lock, self._db:
            return self._db.execute(statement, values).fetchall()
