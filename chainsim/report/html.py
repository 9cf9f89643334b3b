"""A report as one page that opens offline, or as a notebook's output."""

from base64 import b64encode
from collections.abc import Mapping
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from chainsim.report.document import Report
from chainsim.version import __version__


def page(report: Report, images: Mapping[str, bytes] | None = None) -> str:
    """Return a self-contained page. `images` holds the PNGs of charts already drawn, by name."""
    return _render("page.html", report, images or {})


def notebook_html(report: Report) -> str:
    """Return what a result's `_repr_html_` shows. Leave charts out of it to keep it quick."""
    return _render("report.html", report, {})


def _render(template: str, report: Report, images: Mapping[str, bytes]) -> str:
    encoded = {}
    for chart in report.charts():
        from chainsim.report.style import image

        png = images.get(chart.name) or image(chart.draw(), "png")
        encoded[chart.name] = b64encode(png).decode("ascii")
    return (
        _templates()
        .get_template(template)
        .render(report=report, images=encoded, version=__version__)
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
    return templates
