"""Text in any encoding, compressed or not, as blocks of whole UTF-8 lines that end in line feeds."""

from __future__ import annotations

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress

from stockage_core.errors import RefusedError
from stockage_core.ingest.formats.sheet import MAX_LINE_BYTES, File, check_expansion, damaged, too_large
from stockage_core.settings.load import WIDE_MARKS

_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_WESTERN_LETTERS = set("äöüßéèêëàâçîïôùûñáíóúãõåæøœÄÖÜÉÈÀÇÑÁÍÓÚÅÆØ£€°µ½¼¾×–—’“”®\u00a0")
_CENTRAL_LETTERS = _WESTERN_LETTERS | set("ąćęłńśźżčěřšůžýőűĄĆĘŁŃŚŹŻČŘŠŽ")


def is_gzip(path: File) -> bool:
    with path.open() as file:
        return file.read(2) == b"\x1f\x8b"


def blocks(path: File, table: str, encoding: str | None, detected: dict[str, str], size: int) -> Iterator[bytes]:
    """About `size` bytes at a time. `detected` learns the encoding, and whether it had to be assumed."""
    pending = b""
    for chunk in _as_utf8(path, table, encoding, detected, size):
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if len(chunk) - end + (0 if end else len(pending)) > MAX_LINE_BYTES:
            raise too_large(path, f"a line is longer than {MAX_LINE_BYTES >> 20} MB, which is the limit")
        if end:
            yield _tidy(b"".join([pending, memoryview(chunk)[:end]]), detected)
        pending = chunk[end:] if end else pending + chunk
    if pending := pending.rstrip(b"\x1a\0"):
        yield _tidy(pending + b"\n", detected)


def decode_whole(raw: bytes, encoding: str | None, detected: dict[str, str]) -> str:
    """A page that may be wrong about its own encoding."""
    with suppress(LookupError, UnicodeError):
        if encoding := _wide_encoding(raw) or (encoding if not (encoding or "").lower().startswith("utf") else None):
            return raw.decode(encoding)
    return _tidy(raw, detected).decode()


def _chunks(path: File, size: int) -> Iterator[bytes]:
    with path.open() as file:
        if not is_gzip(path):
            yield from iter(lambda: file.read(size), b"")
            return
        try:
            with gzip.open(file) as unpacked:
                while chunk := unpacked.read(size):
                    check_expansion(path, path.on_disk(file.tell()), unpacked.tell())
                    yield chunk
        except (OSError, EOFError, zlib.error) as error:
            raise damaged(path, "gzip file", error) from None


def _as_utf8(path: File, table: str, encoding: str | None, detected: dict[str, str], size: int) -> Iterator[bytes]:
    decoder = None
    for number, chunk in enumerate(_chunks(path, size)):
        if number == 0:
            encoding = _wide_encoding(chunk) or (None if chunk.startswith(codecs.BOM_UTF8) else encoding)
            detected.setdefault("encoding", encoding or "utf-8")
            decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        try:
            yield decoder.decode(chunk).encode() if decoder else chunk
        except UnicodeError:
            cure = f"Export it as UTF-8, or correct input.{table}.encoding."
            raise RefusedError(path, None, f"this is not {encoding} text throughout", cure) from None


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in WIDE_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) / 4 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _tidy(block: bytes, detected: dict[str, str]) -> bytes:
    if not block.isascii():
        block = block.replace(codecs.BOM_UTF8, b"")  # files joined end to end have a mark at each seam
        try:
            block.decode()
        except UnicodeDecodeError:
            block = _from_code_page(block, detected)
    if b"\r" in block:
        block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block


def _from_code_page(block: bytes, detected: dict[str, str]) -> bytes:
    if "assumed" not in detected:
        detected["encoding"] = detected["assumed"] = _code_page(block)
    page = detected["assumed"]
    text = block.decode(errors="surrogateescape")
    if page in _OTHER_SCRIPTS or not re.search("[\x80-\ud7ff]", text):
        return block.decode(page, errors="replace").encode()
    # Some lines are UTF-8 and some are not, as when one export is appended to another.
    return text.translate({0xDC00 + byte: bytes([byte]).decode(page, "replace") for byte in range(128, 256)}).encode()


def _code_page(block: bytes) -> str:
    """Accents stand among plain letters, where other scripts fill whole words."""
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*", block[: 1 << 20])))
    words = [word for word in words if b"?" in word.decode(errors="surrogateescape").encode(errors="replace")]
    sample = b" ".join(words[:2000])
    high = bytes(byte for byte in sample if byte > 127)
    japanese = block[: 1 << 20].decode("cp932", "replace")  # half of whose bytes may look like plain letters
    if "\ufffd" not in japanese[:-1] and re.search("[ぁ-ヶ]{2}", japanese):
        return "cp932"
    if len(high) >= 4 and len(high) > 0.6 * len(sample.replace(b" ", b"")):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    likely = dict.fromkeys(["cp1252", "cp1250", "cp850", "mac_roman"], _WESTERN_LETTERS) | {"cp1250": _CENTRAL_LETTERS}
    scores = {page: sum(char in usual for char in high.decode(page, "replace")) for page, usual in likely.items()}
    return "cp1252" if scores["cp1252"] >= 0.75 * len(high) else max(scores, key=lambda page: scores[page])
