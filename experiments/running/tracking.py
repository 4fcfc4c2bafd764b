"""Copies chains from the results folder to MLflow, on a thread that never holds up the search.

The folder is the record. Whatever MLflow lacks, because it was down or the driver was killed, is
copied by the next run; runs are found again by their tags, so that none is logged twice.
"""

import logging
import math
import os
import queue
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from experiments.formats.writing import replacing
from experiments.running.folder import Folder
from experiments.running.store import Row
from experiments.spec.paths import flattened, shown
from solvers.search.chain import Point

log = logging.getLogger("pitlab")

MLFLOW_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}
_PATIENCE = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
_RETRY_SECONDS = 3.0
_CURVES = ("objective", "best_objective", "penalty", "temperature")
_FIGURES = ("value", "seconds", "holdout_objective", "holdout_value", "holdout_penalty")
_KEY, _FOLDER = "pitlab.key", "pitlab.folder"


def local_uri(database: Path) -> str:
    return f"sqlite:///{database.absolute().as_posix().replace('%', '%25').replace('?', '%3F')}"


class Tracker:
    def __init__(self, folder: Folder, uri: str | None) -> None:
        """Without `uri`, the store is the folder's own mlflow.db."""
        os.environ.update(_PATIENCE | dict(os.environ) | MLFLOW_ENVIRONMENT)
        self._folder, self._uri = folder, uri
        self._figures: Mapping[str, float] = {}
        self._jobs: queue.SimpleQueue[Callable[[_Mirror], object] | None] = queue.SimpleQueue()
        self._abandoned = False
        self._thread = threading.Thread(target=self._work, name="tracker", daemon=True)
        self._thread.start()

    def progress(self, key: str, row: Row, trajectory: list[Point]) -> None:
        self._jobs.put(lambda mirror: mirror.log_progress(key, row, trajectory))

    def ended(self, key: str) -> None:
        self._jobs.put(lambda mirror: mirror.log_chain(key))

    def finish(self, figures: Mapping[str, float]) -> None:
        """Log the experiment's own figures and files, and wait until MLflow has everything."""
        self._figures = figures
        self._jobs.put(None)
        self._thread.join()

    def abandon(self) -> None:
        self._abandoned = True
        self._jobs.put(None)
        self._thread.join(1)

    def _work(self) -> None:
        mirror: _Mirror | None = None
        failed_at, warned = -math.inf, False
        job: Callable[[_Mirror], object] | None = _Mirror.catch_up
        while not self._abandoned:
            try:
                if mirror is None and (
                    job is None or time.monotonic() - failed_at > _RETRY_SECONDS
                ):
                    mirror = _Mirror(self._folder, self._uri, lambda: self._abandoned)
                    mirror.catch_up()
                if mirror and job:
                    job(mirror)
                elif mirror:
                    mirror.close(self._figures)
            except Exception as error:  # whatever a server, its database or the disk may raise
                was_connected, mirror, failed_at = mirror is not None, None, time.monotonic()
                if job is None and was_connected and not warned:
                    warned = True
                    continue  # the server may only have been restarted
                if not self._abandoned and (job is None or not warned):
                    reason = str(error).strip().partition("\n")[0][:200]
                    log.warning(
                        f"MLflow is not taking results ({reason}). They are safe in the results "
                        "folder, and the same command fills in what is missing."
                    )
                warned = True
            if job is None:
                return
            job = self._jobs.get()


class _Mirror:
    """One connection to MLflow, and what is known to be there."""

    def __init__(self, folder: Folder, uri: str | None, abandoned: Callable[[], bool]) -> None:
        from mlflow import MlflowClient

        logging.getLogger("mlflow").setLevel(logging.ERROR)
        self._folder, self._abandoned = folder, abandoned
        artifacts = None
        if not uri:
            database, artifacts = folder.path / "mlflow.db", (folder.path / "artifacts").as_uri()
            if not database.exists():
                with replacing(database) as draft:  # one that was half made would be of no use
                    draft.unlink(missing_ok=True)
                    MlflowClient(local_uri(draft))._tracking_client.store.engine.dispose()
            uri = local_uri(database)
        self._client = client = MlflowClient(uri)
        found = client.get_experiment_by_name(folder.name)
        self._experiment = (
            found.experiment_id if found else client.create_experiment(folder.name, artifacts)
        )
        self._logged: set[int] = set()  # hashes of keys
        self._live: dict[str, tuple[str, int]] = {}  # a running chain's run, and its last step
        self._parents: dict[str, str] = {}
        for run in list(self._runs()):
            key = run.data.tags[_KEY]
            if not key.startswith("["):
                self._parents[key] = run.info.run_id
            elif run.info.status == "RUNNING" or (
                run.info.status == "FAILED" and not self._failed(key)
            ):
                client.delete_run(run.info.run_id)
            else:
                self._logged.add(hash(key))
        self._parent("")

    def catch_up(self) -> None:
        for key, _ in self._folder.store.rows():
            if not self._abandoned():
                self.log_chain(key)

    def log_progress(self, key: str, row: Row, trajectory: list[Point]) -> str:
        run, step = self._live.get(key) or (self._start(key, row), -1)
        points = [point for point in trajectory if point.moves > step]
        self._log(run, [(name, getattr(p, name), p.moves) for p in points for name in _CURVES])
        self._live[key] = run, points[-1].moves if points else step
        return run

    def log_chain(self, key: str) -> None:
        row = self._folder.store.row(key)
        if row is None or hash(key) in self._logged:
            return
        run = self.log_progress(key, row, self._folder.store.trajectory(key))
        figures = {name: row.get(name) for name in (*_FIGURES, "feasible")}
        self._log(run, [(name, figure, row.get("moves") or 0) for name, figure in figures.items()])
        if row.get("error"):
            self._client.set_tag(run, "error", row["error"])
        self._client.set_terminated(run, "FAILED" if row["status"] == "failed" else "FINISHED")
        self._logged.add(hash(key))
        del self._live[key]

    def close(self, figures: Mapping[str, float]) -> None:
        parent, path = self._parent(""), self._folder.path
        self._log(
            parent,
            [(re.sub(r"[^\w .\-/]|\.\.", "_", name), value, 0) for name, value in figures.items()],
        )
        for name in ("report.html", "runs.csv", "experiment.yaml", "tuned.yaml"):
            if (path / name).exists():
                self._client.log_artifact(parent, str(path / name))
        for file in (*path.glob("best/*/plan.csv"), *path.glob("best/*/summary.json")):
            self._client.log_artifact(parent, str(file), file.parent.relative_to(path).as_posix())
        for run in self._parents.values():
            self._client.set_terminated(run)

    def _failed(self, key: str) -> bool:
        return (self._folder.store.row(key) or {}).get("status") == "failed"

    def _runs(self) -> Iterator[Any]:
        ours, token = f"tags.`{_FOLDER}` = '{self._folder.record['id']}'", None
        while page := self._client.search_runs([self._experiment], ours, page_token=token):
            yield from page
            if not (token := page.token):
                return

    def _parent(self, trial: str) -> str:
        """The experiment's own run, or under it a trial's."""
        if trial not in self._parents:
            above = self._parent("") if trial else None
            self._parents[trial] = self._create(trial, trial or self._folder.name, above)
        return self._parents[trial]

    def _start(self, key: str, row: Row) -> str:
        from mlflow.entities import Param

        name = f"{row['case']} / {row['variant']} / {row['restart']}"
        run = self._create(key, name, self._parent(row.get("trial") or ""))
        names = ("problem", "solver", "variant", "restart", "seed", *self._folder.record["axes"])
        given = dict(flattened(row["settings"])) | {n: row[n] for n in names if n in row}
        params = [Param(re.sub(r"[^\w .\-/]", "_", n), shown(v)[:6000]) for n, v in given.items()]
        self._client.log_batch(run, params=params)
        return run

    def _create(self, key: str, name: str, parent: str | None) -> str:
        tags = {_KEY: key, _FOLDER: self._folder.record["id"]} | (
            {"mlflow.parentRunId": parent} if parent else {}
        )
        return self._client.create_run(self._experiment, tags=tags, run_name=name[:250]).info.run_id

    def _log(self, run: str, figures: list[tuple[str, Any, int]]) -> None:
        from mlflow.entities import Metric

        now = int(time.time() * 1000)
        metrics = [
            Metric(name, float(value), now, int(step))
            for name, value, step in figures
            if value is not None and math.isfinite(value)
        ]
        if metrics:
            self._client.log_batch(run, metrics=metrics)
