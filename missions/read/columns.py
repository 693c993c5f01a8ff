"""Find a column by what it is usually called, in any case and with any unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from missions.errors import InputError
from missions.read.numbers import METRES_PER

ID = ("id", "targetid", "pointid", "ident", "identifier", "uid")
NAME = ("name", "title", "label", "sitename", "site", "nom", "nome", "nombre")
SERIAL = ("siteid", "target", "ref", "code", "fid", "objectid", "gid", "cat", "no", "nr", "number")


def split_words(header: str) -> list[str]:
    """Return the plain lower-case words: "decimalLatitude (°)" is decimal, latitude."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)
    letters = unicodedata.normalize("NFKD", spaced.replace("\u00ba", " ").casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def find_usual_column(columns: Iterable[str], spellings: Sequence[str]) -> str | None:
    """Return the column with the earliest of `spellings`, ignoring units of length."""
    keys = {_normalise_header(column): column for column in reversed(list(columns))}
    return next((keys[spelling] for spelling in spellings if spelling in keys), None)


def find_length_unit(column: str) -> str:
    """Return the unit that a header names, as in "radius (km)", or else metres."""
    return next((word for word in split_words(column) if word in METRES_PER), "m")


def find_named_column(columns: Sequence[str], wanted: str) -> str | None:
    """Return the column that the user means by `wanted`, whatever its case and punctuation."""
    if wanted in columns:
        return wanted
    alike = [
        column for column in columns if "".join(split_words(column)) == "".join(split_words(wanted))
    ]
    return alike[0] if len(alike) == 1 else None


def missing_column_error(columns: Sequence[str], wanted: str, flag: str, name: str) -> InputError:
    nearest = get_close_matches(wanted, columns, n=1, cutoff=0)
    remedy = f"did you mean {nearest[0]!r}?" if nearest else "it has no columns, so drop the flag"
    return InputError(f"{flag}: {name} has no column {wanted!r}; {remedy}")


def make_unique(names: Sequence[str]) -> list[str]:
    """Give each repeat of a name the first of -2, -3 and so on that no other name has."""
    taken, last_suffix = set(names), dict[str, int]()
    unique = []
    for name in names:
        suffix = last_suffix.get(name, 0) + 1
        while suffix > 1 and f"{name}-{suffix}" in taken:
            suffix += 1
        last_suffix[name] = suffix
        unique.append(name if suffix == 1 else f"{name}-{suffix}")
        taken.add(unique[-1])
    return unique


def _normalise_header(header: str) -> str:
    return "".join(word for word in split_words(header) if word not in METRES_PER and word != "in")
