"""Start an input folder."""

from __future__ import annotations

from pathlib import Path

from stockage_core.bundled import bundled
from stockage_core.disk import new_file
from stockage_core.errors import RefusedError
from stockage_core.ingest.formats.files import BLANK_FORMS
from stockage_core.settings.load import FILE_NAME

TEMPLATE = Path(__file__).with_name(FILE_NAME)


def write_starter(folder: Path, sample: bool) -> tuple[list[str], list[str]]:
    """The names of the files written, and of the user's own that were left in their place."""
    if folder.exists() and not folder.is_dir():
        raise RefusedError(folder, None, "this is a file, not a folder", "Name a new or empty folder.")
    if sample:
        contents = {path.name: path.read_bytes() for path in sorted((bundled("data") / "sample").glob("*.csv"))}
    else:
        contents = dict(BLANK_FORMS)
    contents[FILE_NAME] = (bundled("data") / "sample" / FILE_NAME if sample else TEMPLATE).read_bytes()
    folder.mkdir(parents=True, exist_ok=True)
    present = {path.name.partition(".")[0].lower(): path for path in folder.iterdir()}
    theirs = {name: present[table] for name in contents if (table := name.partition(".")[0]) in present}
    if sample:
        for name, path in theirs.items():
            if name != FILE_NAME and not (path.is_file() and path.read_bytes() == contents[name]):
                cure = "Give the sample a folder of its own."
                raise RefusedError(path, None, "made-up data would be mixed with this file", cure)
    written = [name for name in contents if name not in theirs]
    for name in written:
        with new_file(folder / name) as draft:
            draft.write_bytes(contents[name])
    return written, [path.name for path in theirs.values()]
