"""Where the folders that ship with Stockage are."""

from pathlib import Path


def bundled(name: str) -> Path:
    """`flows`, `sql` or `data`: beside the package in a checkout, inside it once installed from a wheel."""
    package = Path(__file__).parent
    return package / name if (package / "sql").is_dir() else package.parent / name
