"""Experiments in open-pit mine optimisation. Each command is a function of the same name."""

from pitlab import siblings

siblings.load()

from pitlab.commands import check, compare, demo, evaluate, init, report, run, schema, tune, ui  # noqa: E402
from solvers.errors import InputError  # noqa: E402

__all__ = [
    "InputError",
    "check",
    "compare",
    "demo",
    "evaluate",
    "init",
    "report",
    "run",
    "schema",
    "tune",
    "ui",
]
