"""A text file of numbers, read so that every fault names its line."""

from __future__ import annotations

from collections import deque
from math import inf, isfinite, nan
from pathlib import Path

from planner.errors import InstanceError

_LARGEST = 1e100


def read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InstanceError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


class Lines:
    """A cursor that moves by lines, or by words across lines. It skips blank lines."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.number = 1
        """This is the number of the line being read, from 1."""
        lines = enumerate(read_text(path).split("\n"), 1)
        self._lines = deque((number, line.strip()) for number, line in lines if line.strip())
        self._words: deque[str] = deque()

    def __bool__(self) -> bool:
        return bool(self._words or self._lines)

    def fault(self, message: str) -> InstanceError:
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
        """Return the next word, or else `word`, as a number."""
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
        value = self.real(what, least, word)
        if not value.is_integer():
            raise self.fault(f"{what} must be a whole number, not {value:g}")
        if value > most:
            raise self.fault(f"{what} must be at most {most}, not {value:g}")
        return int(value)

    def expect(self, what: str, value: int) -> None:
        if (found := self.real(f"{what} {value}")) != value:
            raise self.fault(f"expected {what} {value}, found {found:g}")

    def _word(self, what: str) -> str:
        if not self._words:
            self._words.extend(self.line(what).split())
        return self._words.popleft()
