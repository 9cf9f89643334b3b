"""A report as one page that opens offline, or as a notebook's output."""

import re
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from hashlib import sha256
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from chainsim.report.document import Report, Table
from chainsim.version import __version__


def page(report: Report, images: Mapping[str, bytes] | None = None) -> str:
    """Return a self-contained page. `images` holds the PNGs of charts already drawn, by name."""
    script = ""
    if any(isinstance(block, Table) and block.is_long for block in report.blocks()):
        script = (files("chainsim.report") / "templates/search.js").read_text(encoding="utf-8")
    return _render("page.html", report, images or {}, script)


def notebook_html(report: Report) -> str:
    """Return what a result's `_repr_html_` shows. Leave charts out of it to keep it quick."""
    if report.answer:
        report = replace(report, answer=replace(report.answer, picture=None))
    return _render("report.html", report, {})


def _render(template: str, report: Report, images: Mapping[str, bytes], script: str = "") -> str:
    encoded = {}
    for chart in report.charts():
        from chainsim.report.style import image

        png = images.get(chart.name) or image(chart.draw(), "png")
        encoded[chart.name] = b64encode(png).decode("ascii")
    # The page's policy lets only this one script run, whatever a name in the report holds.
    digest = b64encode(sha256(script.encode()).digest()).decode("ascii")
    return (
        _templates()
        .get_template(template)
        .render(report=report, images=encoded, version=__version__, script=script, digest=digest)
    )


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("chainsim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    # Notes name an option in backticks. Every second piece is one.
    templates.filters["split_at_code"] = re.compile(r"`([a-z_.]+)`").split
    return templates
