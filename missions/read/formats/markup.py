"""Read XML without its hazards: no entities, no DTD, no network."""

from __future__ import annotations

import re
from typing import Any

from lxml import etree

from missions.errors import InputError
from missions.read.text import decode

Element = Any


def refuse_entities(data: bytes, name: str) -> None:
    if b"<!ENTITY" in data.replace(b"\x00", b""):  # without its zeros, UTF-16 reads as ASCII
        raise InputError(
            f"{name} declares XML entities, which are never expanded; save it again without them"
        )


def parse_xml(data: bytes, name: str, encoding: str | None) -> tuple[Element, tuple[str, ...]]:
    """Return the root, with namespaces dropped from every tag, and any warnings."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", data, re.IGNORECASE)
    text, warnings = decode(data, name, declared[1].decode() if declared else encoding)
    unicode = re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode(errors="replace")
    refuse_entities(unicode, name)
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        recover=True,
    )
    try:
        root = etree.fromstring(unicode, parser)
    except etree.XMLSyntaxError:
        root = None
    # Undeclared prefixes such as gx: and xsi: are common, and lose nothing.
    errors = [e for e in parser.error_log.filter_from_errors() if e.domain_name != "NAMESPACE"]
    if errors or root is None:
        cause = f"line {errors[0].line}: {errors[0].message.strip()}" if errors else "it is empty"
        raise InputError(f"{name} is not well-formed XML ({cause}); mend it or export it again")
    for element in root.iter(etree.Element):
        element.tag = re.split("[}:]", element.tag)[-1] or "unnamed"
    return root, warnings


def child_text(element: Element, tag: str) -> str | None:
    """Return the trimmed text of the first match of `tag`, or None if there is no such text."""
    child = element.find(tag)
    return None if child is None else "".join(child.itertext()).strip() or None
