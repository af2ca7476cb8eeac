"""What the commands that run a flow share."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any


def from_flows(module: str, name: str) -> Any:
    """`flows/` joins the package only when it is imported, so type checkers cannot follow a plain import."""
    return getattr(import_module(f"stockage_core.flows.{module}"), name)


@contextmanager
def quiet_server() -> Iterator[None]:
    """A server for one run, with Prefect's log kept off the terminal: the command reports the outcome itself."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with from_flows("server", "prefect_server")():
        yield
