"""The film and its player in one file. Names are in it only as JSON, which no browser runs."""

import base64
import hashlib
import json
import os
from importlib.resources import files
from string import Template
from typing import Any

from simvrt.display.writing import replacing

_SCRIPTS = "state", "layout", "drawing", "cards", "arrows", "dots", "words", "stage", "controls"


def write(film: dict[str, Any], path: str | os.PathLike[str]) -> None:
    style = _read("style.css")
    script = "\n".join(['"use strict";', *(_read(f"{name}.js") for name in _SCRIPTS)])
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "base-uri 'none'; form-action 'none'"
    )
    # Without a "<", no name can close the element that holds the data.
    data = json.dumps(film, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    page = Template(_read("page.html")).substitute(
        policy=policy, style=style, film=data, script=script
    )
    with replacing(path) as draft:
        draft.write_text(page, "utf-8", newline="\n")


def _read(name: str) -> str:
    return files("simvrt.results.animation").joinpath("player", name).read_text("utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
