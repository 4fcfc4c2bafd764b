"""`init --from`: a first experiment for the user's own block model.

What the file itself says is filled in. What it cannot say is a placeholder, marked CHECK.
"""

import json
import os
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

import jinja2
import numpy as np

from experiments.examples.catalogue import require_new
from experiments.formats.reading import read_table
from experiments.formats.table import Table
from experiments.formats.writing import file_name, write_text
from experiments.spec.blocks import BlocksSpec
from experiments.spec.columns import load_deposit
from experiments.spec.document import SettingError
from experiments.spec.geometry import find_layout
from experiments.spec.sources import Sources
from solvers.errors import InputError

_TONNES = ("tonnes", "tonne", "tonnage", "tons", "ton", "tonn", "mass", "weight")
_DENSITY = ("density", "dens", "sg", "bulk_density")
_METAL = re.compile(r"(au|cu|ag|fe|zn|pb|ni|mo|co|li|gold|copper|grade)(?![a-z])", re.IGNORECASE)


def draft_experiment(source: Path, folder: Path) -> Path:
    table, name = read_table(source), file_name(source.name.partition(".")[0])
    require_new(file := folder / f"{name}.yaml")
    tonnes, density = table.find(*_TONNES), table.find(*_DENSITY)
    try:
        layout = find_layout(table, BlocksSpec(file=source.name, tonnes=1), flat=True)
        grades = _grade_columns(table, {*layout.coordinates, tonnes, density})
        flat = np.ptp(layout.points[:, 2]) == 0
        weight = {"tonnes": tonnes or 1} if tonnes or flat else {"density": density or 2.7}
        spec = BlocksSpec.model_validate(
            {"file": source.name, "grades": grades, "missing": "skip", **weight}
        )
        deposit = load_deposit(spec, Sources(source.parent), [], flat=True)
    except SettingError as error:
        raise InputError(
            f"{error} Start from `pitlab init demo`, which has a blocks section to edit."
        ) from None

    model, grid = deposit.model, deposit.model.grid
    assert grid is not None
    contained = model.amount(next(iter(grades)), 0).mean(axis=1)
    richest = np.bincount(grid.cell[:, 2], contained)[
        grid.cell[:, 2]
    ].argmax()  # a block of that bench
    # Placeholder prices put the cut-off where half of the mineralised rock is ore.
    cutoffs = {
        metal: np.median(g[g > 0]) if (g > 0).any() else 1 for metal, g in model.grades.items()
    }
    template = jinja2.Template(
        Path(__file__).with_name("draft.yaml.jinja").read_text("utf-8"),
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    text = template.render(
        quoted=lambda value: json.dumps(value, ensure_ascii=False),
        name=name,
        file=Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix(),
        weight=weight,
        weighed=bool(tonnes or (density and not flat)),
        grades=grades,
        missing=[note for note in deposit.notes if "missing" in note],
        prices={
            metal: float(f"{14 / 0.9 / cutoff / len(grades):.2g}")
            for metal, cutoff in cutoffs.items()
        },
        flat=flat,
        bench=list(deposit.coordinates.values())[-1][richest],
        tonnes=float(model.tonnes.mean(axis=1).sum()),
        rounded=lambda number: f"{float(f'{number:.2g}'):.10g}",
    )
    try:
        write_text(file, text)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written to: {error.strerror}. Choose another folder."
        ) from None
    return file


def _grade_columns(table: Table, taken: set[str | None]) -> dict[str, str]:
    """A column or pattern for each metal that is named, or else the first column of numbers."""
    free = [name for name in table.names if name and name not in taken]
    stems = Counter(re.sub(r"\d+$", "", name) for name in free if name[-1].isdigit())
    patterns = [
        f"{stem}[0-9]*" if stems[stem := re.sub(r"\d+$", "", name)] > 2 else name for name in free
    ]
    grades: dict[str, str] = {}
    for pattern in sorted(patterns, key=lambda each: "*" not in each):
        if metal := _METAL.match(pattern):
            grades.setdefault(metal[1].lower(), pattern)
    for pattern in () if grades else patterns:
        with suppress(InputError):
            if not re.search(r"^(id|ijk|index|indices|block|i[xyz])\b", pattern, re.IGNORECASE):
                table.numbers(table.columns(pattern)[0], blanks=True)
                return {"metal": pattern}
    if not grades:
        raise InputError(f"{table.path} has no column of grades. Export one with the coordinates.")
    return grades
