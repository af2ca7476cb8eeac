"""The `stockage` command. Nothing heavy is imported until a command runs, which keeps `--help` quick."""

from __future__ import annotations

import importlib
import inspect
import io
import os
import pkgutil
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from stockage_core.cli import commands
from stockage_core.cli.options import Source
from stockage_core.cli.stopping import stopping_tidily
from stockage_core.errors import exit_status, is_expected, plain_words, printable
from stockage_core.tuning import tune_process
from stockage_core.version import __version__

PANELS = ["Start", "Every night", "Read the results", "Decide"]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"stockage {__version__}")
        raise typer.Exit


def _stockage(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the release.")] = False,
) -> None:
    """Issue records in; reorder points, order quantities and exceptions out."""


def _spelled_out(command: Callable[..., None]) -> Callable[..., None]:
    """Typer reads options off a signature, so it is shown the fields of a `source`."""
    own, shared = (dict(inspect.signature(each, eval_str=True).parameters) for each in (command, Source))
    if not own.pop("source", None):
        return command

    def call(**given: Any) -> None:
        command(Source(*map(given.pop, shared)), **given)

    vars(call)["__signature__"], call.__doc__ = inspect.Signature([*shared.values(), *own.values()]), command.__doc__
    return call


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_stockage)
    names = [found.name for found in pkgutil.iter_modules(commands.__path__)]
    modules = {name: importlib.import_module(f"{commands.__name__}.{name}") for name in names}
    for name in sorted(names, key=lambda name: PANELS.index(modules[name].PANEL)):
        app.command(name, rich_help_panel=modules[name].PANEL)(_spelled_out(modules[name].command))
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console that lacks a letter must not end the run
    tune_process()
    try:
        with stopping_tidily():
            build_app()(prog_name="stockage")
    except Exception as error:
        if not is_expected(error):
            raise
        print(f"stockage: {printable(plain_words(error))}", file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:  # or Python would try again on its way out, and print a second error
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(exit_status(error))
