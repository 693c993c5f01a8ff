"""Find what a typed path names: a local file and perhaps a layer in it, never anything remote."""

from __future__ import annotations

import os
import re
import unicodedata
from difflib import get_close_matches
from pathlib import Path

from missions.errors import InputError


def is_remote(text: str) -> bool:
    """Return whether GDAL would take `text` for a URL or one of its virtual file systems."""
    return bool(re.match(r"[A-Za-z][\w+.-]+:/|[/\\]vsi\w+[/\\?]", text))


def split_layer(text: str) -> tuple[Path, str | None] | None:
    """Return the file that `FILE` or `FILE:LAYER` names and the layer, or None if none exists."""
    cuts = [len(text), *(colon.start() for colon in re.finditer(":", text))]
    for cut in cuts:
        # macOS keeps accents decomposed in file names; editors compose them.
        forms = (unicodedata.normalize(form, text[:cut]) for form in ("NFC", "NFD"))
        for spelling in (text[:cut], *forms):
            if os.path.exists(path := os.path.expanduser(spelling)):  # noqa: PTH110, PTH111
                return Path(path), text[cut + 1 :] or None
    return None


def find_file(text: str) -> tuple[Path, str | None]:
    """Return what `split_layer` does, or raise an `InputError` that says what is wrong."""
    if is_remote(text):
        raise InputError(f"{text} is not a local file; download it and give its path")
    if found := split_layer(text):
        return found
    path = Path(text)
    try:
        nearest = get_close_matches(path.name, [file.name for file in path.parent.iterdir()], n=1)
    except (OSError, ValueError):
        nearest = []
    remedy = f"did you mean {nearest[0]}?" if nearest else "check the path"
    raise InputError(f"{text} does not exist; {remedy}")
