"""`chainsim sweep`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from chainsim.cli.options import Json, Out, ScenarioOptions, split_setting
from chainsim.cli.printing import deliver, note, progress_bar
from chainsim.errors import ChainsimError

ORDER = 50

_JSON_KEYS = ("summary", "engine", "reason", "replications", "problems", "notes")
_TOKENS = re.compile(r""" "(?:\\.|[^"\\])*" | '[^']*' | . """, re.VERBOSE | re.DOTALL)


def _option(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning, show_default=False)


def command(
    source: ScenarioOptions,
    vary: Annotated[
        list[str] | None,
        _option("PATH=VALUES", "A list, as in 1,2,4, or from:to:count. Repeat it for a grid."),
    ] = None,
    points: Annotated[
        Path | None, _option("FILE", "A table with a column a path and a row a point.")
    ] = None,
    replications: Annotated[
        int | None, _option("N", "Runs at each point: 100, or 1 if nothing is random.")
    ] = None,
    engine: Annotated[str, _option("NAME", "auto (default), batch, events or exact.")] = "auto",
    workers: Annotated[int | None, _option("N", "Cores to use; by default all.")] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run on this Dask cluster.")] = None,
    checkpoint: Annotated[
        Path | None, _option("FOLDER", "Keep finished pieces here, and carry on from them.")
    ] = None,
    measure: Annotated[
        list[str] | None, _option("NAME", "Show and draw this measure. May be repeated.")
    ] = None,
    tradeoff: Annotated[
        str | None, _option("X,Y", "The trade-off to draw, as in shop.bullwhip,cost.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Run replications over a grid of settings, with confidence intervals."""
    from functools import partial
    from types import SimpleNamespace

    from chainsim.studies.sweep import sweep
    from chainsim.studies.sweep.result import check_choices, report_of, save_sweep

    if vary and points:
        raise ChainsimError("--vary makes a grid and --points lists the points. Give only one.")
    grid = _read_points(points) if points else _read_grid(vary or [])
    scenario = source.load()
    terms = [] if tradeoff is None else [term.strip() for term in tradeoff.split(",")]
    if len(terms) not in (0, 2):
        raise ChainsimError(
            f"--tradeoff needs two terms, as in {scenario.stages[0]}.bullwhip,cost; "
            f"found '{tradeoff}'."
        )
    check_choices(scenario.stages, measure or (), terms)
    options: Any = {"engine": engine, "workers": workers, "scheduler": scheduler}
    try:
        with progress_bar("Sweeping") as bar:
            study = sweep(
                scenario, grid, replications, checkpoint=checkpoint, progress=bar, **options
            )
    except KeyboardInterrupt:
        if checkpoint:
            note(f"The finished pieces are in {checkpoint}. The same command carries on.")
        raise
    report = report_of(study, measure or (), terms)
    data = {name: getattr(study, name) for name in _JSON_KEYS if as_json}
    deliver(
        SimpleNamespace(save=partial(save_sweep, study, report=report)), data, out, as_json, report
    )


def _read_grid(texts: list[str]) -> dict[str, list[Any]]:
    from chainsim.scenario.paths import parse_value

    grid: dict[str, list[Any]] = {}
    for text in texts:
        path, values = split_setting("--vary", text, "retailer.policy.ti=1,2,4")
        if path in grid:
            raise ChainsimError(f"--vary: {path} is given twice. List all its values in one.")
        items = [item.strip() for item in _items(values)]
        if not all(items):
            raise ChainsimError(f"--vary {text}: a value is missing. Write them as in 1,2,4.")
        grid[path] = []
        for item in items:
            is_range = ":" in item and (item[0].isdigit() or item[0] in "+-.:")
            grid[path] += _range(path, item) if is_range else [parse_value(item)]
    return grid


def _items(text: str) -> Iterator[str]:
    """Split at the commas that are outside brackets, braces and quotes."""
    item, depth = "", 0
    for token in _TOKENS.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            yield item
            item = ""
        else:
            item += token
    yield item


def _range(path: str, text: str) -> list[float]:
    from chainsim.studies.sweep.points import check_count

    try:
        first, last, count = text.split(":")
        low, high, steps = float(first), float(last), int(count) - 1
        if not math.isfinite(high - low) or steps < (low != high):
            raise ValueError
    except ValueError:
        raise ChainsimError(
            f"--vary {path}: found '{text}'. Write a range as from:to:count with a count of 2 or "
            "more, as in 1:5:9."
        ) from None
    check_count(steps + 1)
    # Rounded to the size of the ends, so that 0.1:0.9:9 has 0.3 and not 0.30000000000000004.
    decimals = 14 - math.floor(math.log10(max(abs(low), abs(high)) or 1))
    values = [round(low + (high - low) * step / steps, decimals) + 0.0 for step in range(steps)]
    values.append(high)
    return [int(value) for value in values] if all(map(float.is_integer, values)) else values


def _read_points(file: Path) -> list[dict[str, Any]]:
    """An empty cell leaves that setting as the scenario has it."""
    from chainsim.scenario.paths import parse_value
    from chainsim.tables.grid import read_grid

    heading, *rows = read_grid(file).cells.tolist()
    # A result folder writes an apostrophe before what a spreadsheet would take for a formula.
    paths = [path.removeprefix("'") for path in heading]
    if not rows or not all(paths) or len(set(paths)) < len(paths):
        raise ChainsimError(
            f"{file}: a table of points needs a first row with a different path in each column, "
            "such as retailer.policy.ti, and then a row for each point."
        )

    def value(cell: str) -> Any:
        return parse_value(cell.lower() if cell.lower() in ("true", "false") else cell)

    return [{p: value(cell) for p, cell in zip(paths, row, strict=True) if cell} for row in rows]
