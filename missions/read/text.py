"""Decode text, whatever saved the file. This imports nothing heavy, as mission files need it."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from missions.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with UTF-16's mark, so it is tried first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SHIFT_JIS_KANA = b"\x82\x83"
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5"]


class Decoded(NamedTuple):
    """`Decoded` holds a file's text, with a warning if its encoding was in doubt."""

    text: str
    warnings: tuple[str, ...] = ()


def read_bytes(path: Path, name: str, limit: int) -> bytes:
    """Return a file's contents, or refuse a file of more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}; check the path") from None
    if too_large or len(data) > limit:
        raise InputError(
            f"{name} is larger than the limit of {limit // 2**20} MiB; "
            "cut it down to what the mission needs"
        )
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Decode Unicode, or else `encoding`, or else a code page that is guessed with a warning."""
    chosen = _detect_unicode(data) or encoding
    warnings: tuple[str, ...] = ()
    if chosen is None and _is_nearly_utf8(data):
        warning = f"{name} has bytes that are not UTF-8, shown as \ufffd; save it again as UTF-8"
        return Decoded(data.decode(errors="replace"), (warning,))
    if chosen is None:
        chosen = _guess_code_page(data)
        warnings = (
            f"{name} is not Unicode, and was read as {chosen}; "
            "if names look wrong, give --encoding or save it as UTF-8",
        )
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"--encoding: {chosen!r} is unknown; give one such as cp1252") from None
    except ValueError:
        raise InputError(
            f"{name} is not {chosen} text throughout; save it as UTF-8, or give its --encoding"
        ) from None
    return Decoded(text.lstrip("\ufeff").rstrip("\x1a\x00"), warnings)


def _detect_unicode(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _decodes_as(data, "utf-8") else None


def _is_nearly_utf8(data: bytes) -> bool:
    """Return whether it is UTF-8 but for a paste from another code page or a cut character."""
    text = data[: 2**20].decode(errors="replace")
    return len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd")


def _guess_code_page(data: bytes) -> str:
    """Guess a Western code page, unless whole words are not ASCII.

    A detector is asked only then, since detectors misjudge a text with a few accents.
    """
    words = re.findall(rb"[\x80-\xff]+", data[: 2**20])
    foreign = sum(len(word) >= 3 or word[0] in _SHIFT_JIS_KANA for word in words)
    if foreign > len(words) / 4:
        from charset_normalizer import from_bytes

        if best := from_bytes(data, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252" if _decodes_as(data, "cp1252") else "latin-1"


def _decodes_as(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
