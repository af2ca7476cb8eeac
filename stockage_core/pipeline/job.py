"""What a night is asked to do, and what comes of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from stockage_core.errors import RefusedError
from stockage_core.ingest import Staged
from stockage_core.planning import Tonight
from stockage_core.settings import Settings, load_settings
from stockage_core.store.pieces import Piece, piece_of


@dataclass(frozen=True)
class Job:
    folder: Path
    out: Path
    settings: Settings
    as_of: date | None = None
    full: bool = False
    force: bool = False

    @classmethod
    def of(
        cls,
        folder: str | Path,
        out: str | Path,
        as_of: date | None,
        config: str | Path | None,
        overrides: Sequence[str],
        full: bool,
        force: bool,
    ) -> Job:
        folder = Path(folder)
        if not folder.is_dir():
            cure = "Name the folder that holds issues.csv, or make one with `stockage init DIR`."
            raise RefusedError(folder, None, "there is no such folder", cure)
        settings = load_settings(folder, Path(config) if config else None, overrides)
        return cls(folder, Path(out), settings, as_of, full, force)


@dataclass(frozen=True)
class Run:
    """A night under way."""

    staged: Staged
    tonight: Tonight
    work: Path
    run_id: str
    previous_run: Path | None

    @property
    def draft(self) -> Path:
        return self.work / "draft"

    def piece(self, table: str, shard: int | str) -> Piece:
        return piece_of(self.staged.stash, table, shard)

    def pieces(self, table: str) -> list[Piece]:
        return [self.piece(table, shard) for shard in range(self.staged.shards)]


@dataclass(frozen=True)
class RunResult:
    """A finished run: its folder and its manifest. `repeated` means it was already stored, and nothing was written."""

    path: Path
    manifest: dict[str, Any]
    repeated: bool = False
