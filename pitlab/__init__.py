"""Experiments in open-pit mine optimisation. Each command is a function of the same name."""

from pitlab.commands import check, demo, evaluate, init, report, run, ui
from solvers.errors import InputError

__all__ = ["InputError", "check", "demo", "evaluate", "init", "report", "run", "ui"]
