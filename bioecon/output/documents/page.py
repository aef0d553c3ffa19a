"""The document as one HTML page that needs no other file and runs no script."""

import base64
from collections.abc import Mapping

import jinja2

from bioecon.output.documents.blocks import Document, Drawn
from bioecon.output.documents.layout import parts_of
from bioecon.output.documents.typeset import Outline, outlines_of


def _path_data(outline: Outline) -> str:
    return "".join(command + " ".join(f"{v:.2f}" for v in points) for command, points in outline.steps())


def page(document: Document, drawn: Mapping[str, Drawn]) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "parts": parts_of,
        "outlines": outlines_of,
        "path_data": _path_data,
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    template = environment.get_template("page.html.j2")
    return template.render(document=document, numbers=document.numbers(), drawn=drawn).encode(
        "utf-8", "replace"
    )
