"""Finds pitlab's own packages, even from a folder that has a solvers.py or experiments/ too."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def load() -> None:
    home = Path(__file__).parent.parent
    for name in ("solvers", "experiments", "tuning"):
        spec = PathFinder.find_spec(name, [str(home)])
        assert spec and spec.loader and spec.origin
        if name not in sys.modules:
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
        elif (
            Path(getattr(sys.modules[name], "__file__", None) or "").resolve()
            != Path(spec.origin).resolve()
        ):
            raise ImportError(
                f"pitlab has a package called {name}, and another module of that name is already "
                "imported. Rename yours, or use the pitlab command."
            )
