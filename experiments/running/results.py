"""Writing out what a run found: the best plans, runs.csv, the report and MLflow's share."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.analysis.report import write_report
from experiments.analysis.summary import best_summaries
from experiments.formats.writing import file_name, write_json
from experiments.running.folder import Folder
from experiments.running.runner import Runner
from experiments.running.tracking import Tracker
from experiments.running.work import unpack
from experiments.spec.expansion import Case, Experiment, Variant

log = logging.getLogger("pitlab")


@dataclass(frozen=True)
class Results:
    """What a results folder holds."""

    folder: Path
    runs: pd.DataFrame  # runs.csv
    best: dict[str, dict[str, Any]]  # each problem's summary.json
    studies: dict[str, dict[str, Any]]  # tuning.json: what `tune` found, by solver

    @property
    def ok(self) -> bool:
        """Whether every chain finished with a feasible plan. A trial is there to find out."""
        tried = self.runs["trial"].notna()
        found = self.runs["feasible"].any() and self.runs["feasible"][~tried].all()
        return bool(found and (self.runs["status"] == "finished").all())


def run(file: Path, out: Path | None, workers: int | None, address: str | None) -> Results:
    experiment = Experiment.read(file)
    variants = experiment.expand()
    with session(experiment, variants, out, workers, address) as runner:
        count = sum(not runner.is_done(chain) for chain in experiment.chains(variants))
        pending = (chain for chain in experiment.chains(variants) if not runner.is_done(chain))
        runner.run(pending, count, bounded=dict.fromkeys(variant.case for variant in variants))
    return read_results(runner.folder.path)


def read_results(path: Path) -> Results:
    with Folder.reading(path) as folder:
        return Results(
            path,
            folder.runs()[folder.columns].reset_index(drop=True),
            best_summaries(folder),
            folder.studies(),
        )


@contextmanager
def session(
    experiment: Experiment,
    variants: list[Variant],
    out: Path | None,
    workers: int | None,
    address: str | None,
) -> Iterator[Runner]:
    """A runner on the experiment's folder. However the block ends, the best so far is written."""
    with Folder.writing(out or Path("runs", file_name(experiment.name)), experiment) as folder:
        folder.admit(variants)
        folder.write_runs()
        tracker = Tracker(folder, os.environ.get("MLFLOW_TRACKING_URI"))
        runner = Runner(folder, tracker, workers, address)
        runner.cases.update((variant.case.label, variant.case) for variant in variants)
        try:
            try:
                with runner:
                    yield runner
            except KeyboardInterrupt:
                log.warning(
                    f"Stopped. The best so far is in {folder.path}, and the same command goes on "
                    "from there."
                )
                raise
            finally:
                runs = folder.write_runs()
                _write_best(folder, runs, runner.cases.values())
                runner.write_groundwork()
            write_report(folder, runs)
            best = best_summaries(folder)
            tracker.finish(
                {
                    f"{name}/{case}": best[case][name]
                    for case in best
                    for name in ("objective", "bound", "gap")
                }
            )
        finally:
            tracker.abandon()


def _write_best(folder: Folder, runs: pd.DataFrame, cases: Iterable[Case]) -> None:
    finished = runs[runs["status"] == "finished"].groupby("case")
    for case in (case for case in cases if case.label in finished.groups):
        chains, path = finished.get_group(case.label), folder.best_folder(case.label)
        ranked = chains.assign(broken=chains["violations"].map(len), loss=-chains["objective"])
        key = ranked.sort_values(["broken", "loss"], kind="stable").index[0]
        row, built = chains.loc[key], case.built
        plan = unpack(case.kind.plan, folder.store.plan(key))
        summary = case.kind.evaluate(built.problem, plan).figures()
        summary |= {name: None if pd.isna(row[name]) else row[name] for name in ("bound", "gap")}
        summary |= {
            "problem": case.label,
            "variant": row["variant"],
            "restart": int(row["restart"]),
            "seed": int(row["seed"]),
        }
        if row["feasible"]:  # an infeasible plan is never "best": its summary only says what broke
            summary |= case.kind.write_outputs(path, built, plan)
            if built.holdout:
                summary["holdout"] = case.kind.evaluate(built.holdout, plan).figures()
        write_json(path / "summary.json", summary)
