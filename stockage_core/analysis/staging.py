"""The input, read into shards that last only as long as an analysis needs them."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from stockage_core.ingest import Staged, stage_inputs
from stockage_core.progress import working
from stockage_core.settings import Settings


@contextmanager
def staged_as_of(folder: Path, settings: Settings, as_of: date | None) -> Iterator[Staged]:
    with tempfile.TemporaryDirectory(prefix="stockage-") as work:
        with working("Reading the input"):
            staged = stage_inputs(folder, settings, Path(work), as_of)
        yield staged
