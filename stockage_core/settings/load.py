"""Read `stockage.toml` and `--set`, and say plainly what is wrong with them."""

from __future__ import annotations

import codecs
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from stockage_core.errors import RefusedError, nearest
from stockage_core.settings.model import Settings

FILE_NAME = "stockage.toml"
_MAX_BYTES = 16 << 20
WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def load_settings(folder: Path | None, config: Path | None = None, overrides: Sequence[str] = ()) -> Settings:
    """The defaults, under the settings file, under each `section.key=value` in `overrides`."""
    path = config or (folder / FILE_NAME if folder else None)
    if config and not config.is_file():
        raise RefusedError(config, None, "there is no such settings file", "Check the path given to --config.")
    given = _read(path) if path and path.is_file() else {}
    _validate(given, path)
    return with_overrides(given, overrides)


def with_overrides(given: dict[str, Any], overrides: Sequence[str]) -> Settings:
    """Settings from a nested table, such as a manifest's, with each `section.key=value` laid over it."""
    for override in overrides:
        given = _merge(given, _parse_override(override))
    return _validate(given, "--set")


def _read(path: Path) -> dict[str, Any]:
    if path.stat().st_size > _MAX_BYTES:
        raise RefusedError(path, None, "the settings file is over 16 MB", "Put figures per item in the items table.")
    text = _decode(path).replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        raise RefusedError(
            path,
            place.rstrip(")") or None,
            f"this is not valid TOML ({cause})",
            "Write key = value, with text in straight quotes (Windows paths in single ones), numbers like 1234.5 "
            "and dates like 2031-01-01.",
        ) from None


def _decode(path: Path) -> str:
    raw = path.read_bytes()
    encoding = next((name for mark, name in WIDE_MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if encoding != "utf-8-sig":
        return raw.decode(encoding, errors="replace")
    # A byte that is not UTF-8 is read as Western European. A name misread so matches no site, which is reported.
    text = raw.decode(encoding, errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _parse_override(override: str) -> dict[str, Any]:
    key, equals, text = override.partition("=")
    try:
        nested = tomllib.loads(f"{key} = 0") if equals and "." in key else None
    except tomllib.TOMLDecodeError:
        nested = None
    if nested is None:
        cure = 'Write it like costs.shortage=100, or site."North Base".shortage=100 for a name with spaces.'
        raise RefusedError("--set", override, "this is not section.key=value", cure)
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text.strip() or None  # an empty value takes an optional setting away
    innermost = nested
    while isinstance(inner := next(iter(innermost.values())), dict):
        innermost = inner
    innermost[next(iter(innermost))] = value
    return nested


def _merge(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(under.get(key), dict)
        merged[key] = _merge(under[key], value) if both_tables else value
    return merged


def _validate(given: dict[str, Any], source: object) -> Settings:
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        raise _refusal(error.errors()[0], source) from None


def _refusal(error: ErrorDetails, source: object) -> RefusedError:
    parts = [str(part) for part in error["loc"]]
    key = ".".join(parts)
    if error["type"] != "extra_forbidden":
        cause = f"{error['input']!r} cannot be used: {error['msg'].removeprefix('Value error, ').lower()}"
        hint = " Rates and shares are fractions: 0.2 is 20%." if key.endswith(("rate", "share")) else ""
        return RefusedError(source, key, cause, f"Correct the value, or remove it to use the default.{hint}")
    name = parts[1] if parts[0] in ("site", "class", "criticality") and len(parts) > 2 else "NAME"
    known = [path.replace("NAME", name) for path in _known_keys(Settings)]
    siblings = [path.rpartition(".")[2] for path in known if path.rpartition(".")[0] == ".".join(parts[:-1])]
    misplaced = [path for path in known if path.endswith(f".{parts[-1]}")]
    sibling = nearest(parts[-1], siblings)
    guess = misplaced[0] if misplaced else ".".join([*parts[:-1], sibling]) if sibling else None
    cure = f"Did you mean {guess}?" if guess else f"The keys known here are {', '.join(siblings)}."
    return RefusedError(source, key, "there is no such setting", cure)


def _known_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        path = prefix + (field.alias or name)
        yield path
        for kind, infix in [(field.annotation, ".")] + [(arg, ".NAME.") for arg in get_args(field.annotation)]:
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _known_keys(kind, path + infix)
