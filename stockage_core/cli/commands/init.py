"""`stockage init`."""

from typing import Annotated

import typer

from stockage_core.cli.options import Folder

PANEL = "Start"


def command(
    folder: Folder,
    sample: Annotated[bool, typer.Option("--sample", help="Fill the files with made-up data.")] = False,
) -> None:
    """Write a commented stockage.toml and empty input files. Nothing is overwritten."""
    from stockage_core.errors import printable
    from stockage_core.starter.folder import write_starter

    written, kept = write_starter(folder, sample)
    lines = [f"Wrote {', '.join(written) or 'nothing'} in {folder}."]
    lines += [f"Left as they were: {', '.join(kept)}."] if kept else []
    lines += [] if sample else [f"Put your exports there, and see how they are read with: stockage check {folder}"]
    print(printable("\n".join([*lines, f"Set levels with: stockage run {folder}"])))
