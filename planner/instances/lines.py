"""Read a text file of numbers so that every fault names its line."""

from __future__ import annotations

from collections import deque
from math import inf, isfinite, nan
from pathlib import Path

from planner.errors import InstanceError

_LARGEST = 1e100


def read_text(path: Path) -> str:
    """Decode a file as UTF-8, or as UTF-16 after a byte order mark. Bad bytes are replaced."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InstanceError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


class Lines:
    """`Lines` is a cursor that moves by lines, or by words across lines, and skips blank lines.

    A method's `what` describes the expected item, for the error message if it is missing or wrong.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.number = 1
        """The line being read has this number, counted from 1."""
        lines = enumerate(read_text(path).split("\n"), 1)
        self._lines = deque((number, line.strip()) for number, line in lines if line.strip())
        self._words: deque[str] = deque()

    def __bool__(self) -> bool:
        return bool(self._words or self._lines)

    def fault(self, message: str) -> InstanceError:
        """Return an error that names the file and the current line, for the caller to raise."""
        return InstanceError(f"{self.path}, line {self.number}: {message}")

    def line(self, what: str) -> str:
        """Return the rest of this line, or else the whole of the next."""
        if self._words:
            rest = " ".join(self._words)
            self._words.clear()
            return rest
        if not self._lines:
            raise self.fault(f"the file ends where {what} should be")
        self.number, text = self._lines.popleft()
        return text

    def row(self, what: str, least: int, most: float = inf) -> None:
        """Move to the next line, which must hold from `least` to `most` words."""
        text = self.line(what)
        self._words.extend(text.split())
        if not least <= len(self._words) <= most:
            raise self.fault(f"expected {what}, found {text[:40]!r}")

    def end_row(self) -> None:
        """Pass over the rest of this line."""
        self._words.clear()

    def real(self, what: str, least: float = -inf, word: str | None = None) -> float:
        """Return `word`, or by default the next word, as a finite number of at least `least`."""
        word = self._word(what) if word is None else word
        try:
            value = float(word)
        except ValueError:
            value = nan
        if not isfinite(value) or abs(value) > _LARGEST:
            raise self.fault(f"expected {what}, found {word[:40]!r}")
        if value < least:
            raise self.fault(f"{what} must be at least {least:g}, not {word}")
        return value

    def whole(self, what: str, least: int = 0, most: int = 2**53, word: str | None = None) -> int:
        """Return `word`, or by default the next word, as a whole number from `least` to `most`."""
        value = self.real(what, least, word)
        if not value.is_integer():
            raise self.fault(f"{what} must be a whole number, not {value:g}")
        if value > most:
            raise self.fault(f"{what} must be at most {most}, not {value:g}")
        return int(value)

    def expect(self, what: str, value: int) -> None:
        """Read the next word, and refuse it unless it is the number `value`."""
        if (found := self.real(f"{what} {value}")) != value:
            raise self.fault(f"expected {what} {value}, found {found:g}")

    def _word(self, what: str) -> str:
        if not self._words:
            self._words.extend(self.line(what).split())
        return self._words.popleft()
