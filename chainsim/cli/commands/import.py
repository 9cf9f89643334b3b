"""`chainsim import`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from chainsim.cli.flags import FlagsOf, Given
from chainsim.cli.options import Json, RoleOptions, SeparateOrders, WhereOption, text_option
from chainsim.cli.printing import note, print_json
from chainsim.notes import of_kind
from chainsim.report.progress import tell

ORDER = 15
READS = ["bom", "items", "demand", "orders", "schedules"]

Text = str | None


def command(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Bills of materials, or one of Willems' chains."),
    ],
    options: Annotated[Given, FlagsOf("network:NetworkOptions")],
    roles: RoleOptions,
    items: Annotated[
        list[str] | None,
        text_option("FILE", "An item list: lead times, lots, costs, stock. May be repeated."),
    ] = None,
    demand: Annotated[Text, text_option("FILE", "The end items' demand history.")] = None,
    orders: Annotated[
        list[str] | None,
        text_option("FILE", "Open orders with due dates, to start from today. May be repeated."),
    ] = None,
    releases: Annotated[
        list[str] | None,
        text_option("PATH", "A customer's releases: a file or a folder. May be repeated."),
    ] = None,
    to: Annotated[Path | None, text_option("FILE", "The scenario file to write.")] = None,
    where: WhereOption = None,
    value: Annotated[Text, text_option("COLUMN", "The demand file's column of quantities.")] = None,
    item: Annotated[Text, text_option("COLUMN", "The demand file's column of items.")] = None,
    date: Annotated[Text, text_option("COLUMN", "The demand file's column of dates.")] = None,
    separate_orders: SeparateOrders = None,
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

    request = Request.of({**options, **roles.given(), "where": where})
    of_demand = {"value": value, "item": item, "date": date, "separate_orders": separate_orders}
    plant = read_plant(files, items, demand, request, of_demand, orders, releases)
    imported = Imported(plant, files, request.ahead)
    chain = chain_of(imported.scenario)
    if to is not None:
        imported.write(to)
    if as_json:
        notes = {
            "reading": imported.reading,
            "defaults": imported.defaults,
            "today": imported.today,
        }
        print_json({"file": to and str(to), "stages": structure(chain), **notes})
        return
    parts = {
        "What may be read wrongly:": imported.doubts,
        "From today:": of_kind(imported.today, "fact", "caution"),
        "How the files were read:": of_kind(imported.reading, "fact", "caution"),
        "What the files do not give:": of_kind(imported.defaults, "fact", "caution"),
    }
    tell("notes", parts)
    blocks: list[Block] = [Bullets(notes, title) for title, notes in parts.items() if notes]
    blocks += overview(chain)
    show(Report(imported.scenario.name, [Section("", blocks)]))
    then = f"remedies {to}" if releases and not request.ahead else f"run {to}"
    note(
        "\nNothing was written. Add --to plant.toml to write the scenario."
        if to is None
        else f"\nWrote {to}. Next: chainsim check {to}, or chainsim {then} --out results"
    )
