"""`chainsim import`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from chainsim.cli.options import Json, WhereOption
from chainsim.cli.printing import note, print_json

ORDER = 15


def _text(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning)


Text = str | None


def command(
    file: Annotated[
        str, Argument(metavar="FILE", help="A bill of materials, or one of Willems' chains.")
    ],
    items: Annotated[Text, _text("FILE", "An item list: lead times, lots, costs, stock.")] = None,
    demand: Annotated[Text, _text("FILE", "The end items' demand history.")] = None,
    to: Annotated[Path | None, _text("FILE", "The scenario file to write.")] = None,
    parent: Annotated[Text, _text("COLUMN", "The column of parents.")] = None,
    child: Annotated[Text, _text("COLUMN", "The column of components.")] = None,
    quantity: Annotated[Text, _text("COLUMN", "The column of quantities in one parent.")] = None,
    level: Annotated[Text, _text("COLUMN", "An indented list's column of levels.")] = None,
    sheet: Annotated[Text, _text("NAME", "The sheet that holds the bill of materials.")] = None,
    as_of: Annotated[Text, _text("DATE", "Take the lines valid on this day, not today.")] = None,
    period: Annotated[Text, _text("LENGTH", "A period: day, week, month or quarter.")] = None,
    where: WhereOption = None,
    extended: Annotated[
        bool | None,
        Option("--extended/--per-parent", help="Whether quantities are totals for the top item."),
    ] = None,
    day_first: Annotated[
        bool | None,
        Option("--day-first/--month-first", help="How to read a date such as 03/04/2024."),
    ] = None,
    decimal: Annotated[Text, _text("MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[Text, _text("NAME", "The text's code page, such as cp1250.")] = None,
    value: Annotated[Text, _text("COLUMN", "The demand file's column of quantities.")] = None,
    item: Annotated[Text, _text("COLUMN", "The demand file's column of items.")] = None,
    date: Annotated[Text, _text("COLUMN", "The demand file's column of dates.")] = None,
    as_json: Json = False,
) -> None:
    """Make a scenario of a bill of materials.

    It says how the files were read, what was left out, and which defaults stand in for what they
    lack. Without --to, nothing is written.
    """
    from chainsim.readers.networks import Request, read_plant
    from chainsim.report.document import Block, Bullets, Report, Section
    from chainsim.report.structure import overview, structure
    from chainsim.report.terminal import show
    from chainsim.scenario.scenario import chain_of
    from chainsim.studies.network import Imported

    request = Request(
        *(parent, child, quantity, level, sheet, as_of, period, where),
        *(extended, day_first, decimal, encoding),
        of_demand={"value": value, "item": item, "date": date},
    )
    imported = Imported(read_plant(file, items, demand, request), file)
    chain = chain_of(imported.scenario)
    if to is not None:
        imported.write(to)
    if as_json:
        notes = {"reading": imported.reading, "defaults": imported.defaults}
        print_json({"file": to and str(to), "stages": structure(chain), **notes})
        return
    blocks: list[Block] = [
        Bullets(imported.reading, "How the files were read:"),
        Bullets(imported.defaults, "What the files do not give:"),
        *overview(chain),
    ]
    show(Report(imported.scenario.name, [Section("", blocks)]))
    note(
        "\nNothing was written. Add --to plant.toml to write the scenario."
        if to is None
        else f"\nWrote {to}. Next: chainsim check {to}, or chainsim run {to} --out results"
    )
