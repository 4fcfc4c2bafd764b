"""Writing files so that a reader finds the old one or the new one, and never a part."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.formats.table import is_number


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A place to write, which takes the place of `path` once the writing is done."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as draft:
        np.savez_compressed(draft, **arrays)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    table = table.rename(columns=as_text)
    for position in range(table.shape[1]):
        column = table.iloc[:, position]
        if not pd.api.types.is_numeric_dtype(column):
            table.isetitem(position, column.map({v: as_text(v) for v in column.dropna().unique()}))
    with replacing(path) as draft:
        table.to_csv(draft, index=False, float_format="%.15g", lineterminator="\n")


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula, by the apostrophe that it knows."""
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if risky and not is_number(cell) else cell


def file_name(label: str) -> str:
    """A name that every file system takes."""
    return re.sub(r"[^\w.=+-]+", "_", label).strip("._")[:120] or "_"
