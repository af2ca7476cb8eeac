"""Stockage: issue records in, stock levels out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stockage_core.errors import RefusedError
from stockage_core.version import __version__

if TYPE_CHECKING:
    from stockage_core.api import RunResult, query, run

__all__ = ["RefusedError", "RunResult", "__version__", "query", "run"]


def __getattr__(name: str) -> Any:
    # The rest is loaded on first use, so that the command line starts without polars.
    if name in __all__:
        return getattr(import_module("stockage_core.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
