"""report.html: one page that opens offline, made from the results folder alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from experiments.analysis import search_figures
from experiments.analysis.drawing import Picture, house_style
from experiments.analysis.summary import best_summaries, money, readable, variant_table
from experiments.formats.writing import write_text
from experiments.kinds import KINDS
from experiments.running.folder import Folder

_MOST_DRAWN = 12  # cases with figures; the tables hold them all


def write_report(folder: Folder, runs: pd.DataFrame) -> Path:
    summaries = best_summaries(folder)
    cases = list(runs.groupby("case", sort=False))
    with house_style():
        sections = [
            {
                "label": label,
                "summary": summaries.get(label, {}),
                "pictures": list(_pictures(folder, label, chains, summaries.get(label, {}))),
            }
            for label, chains in cases[:_MOST_DRAWN]
        ]
    pages = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.filters |= {"money": money, "readable": readable}
    page = pages.from_string(
        Path(__file__).with_name("report.html.jinja").read_text("utf-8")
    ).render(
        name=folder.name,
        version=folder.record["versions"]["pitlab"],
        chains=len(runs),
        summaries=summaries,
        variants=variant_table(runs),
        sections=sections,
        undrawn=len(cases) - len(sections),
        failures=runs.loc[runs["status"] == "failed", ["case", "variant", "restart", "error"]].head(
            20
        ),
    )
    write_text(folder.path / "report.html", page)
    return folder.path / "report.html"


def _pictures(
    folder: Folder, case: str, runs: pd.DataFrame, summary: dict[str, Any]
) -> Iterator[Picture]:
    if summary.get("feasible"):
        yield from KINDS[folder.record["cases"][case]["definition"]["kind"]].figures(
            folder.best_folder(case)
        )
    yield from search_figures.figures(runs, folder.store.trajectory, summary.get("bound"))
