"""Build the page as it is before any mission is in it."""

from __future__ import annotations

import secrets
from pathlib import Path

import folium
from starlette.responses import HTMLResponse

from missions.serve.draft import Json
from missions.serve.form import describe_form
from missions.serve.uploads import MAX_BYTES, MAX_FILES
from missions.write.flights.formats import FORMATS
from missions.write.map import assets, style
from missions.write.map.base import ONLINE_MAPS
from missions.write.templates import load_templates

WEB = Path(__file__).with_name("web")

_TEMPLATES = load_templates(WEB, assets.WEB)
_POLICY = (
    "default-src 'none'; script-src 'self' 'nonce-{nonce}'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob: https:; connect-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
"""The Content Security Policy lets no user's text run as a script.

It admits images from elsewhere for the sake of the online base maps.
"""


def render_shell() -> HTMLResponse:
    nonce = secrets.token_urlsafe()
    constants = {
        "form": describe_form(),
        "symbols": {key: symbol._asdict() for key, symbol in style.SYMBOLS.items()},
        "formats": list(FORMATS),
        "base_maps": [_describe_base_map(name) for name in ONLINE_MAPS],
        "upload": {"bytes": MAX_BYTES, "files": MAX_FILES},
    }
    template = _TEMPLATES.get_template("editor.html")
    text = template.render(nonce=nonce, constants=constants, assets=assets)
    return HTMLResponse(text, headers={"Content-Security-Policy": _POLICY.format(nonce=nonce)})


def _describe_base_map(name: str) -> Json:
    label, provider = ONLINE_MAPS[name]
    layer = folium.TileLayer(provider)
    return {"label": label, "url": layer.tiles, "attribution": layer.options["attribution"]}
