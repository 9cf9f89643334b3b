"""`chainsim inspect`."""

from dataclasses import asdict, dataclass
from typing import Annotated

from typer import Argument, Option

from chainsim.cli.options import Json, ReaderOptions, RoleOptions, text_option
from chainsim.cli.printing import note, print_json

ORDER = 75
READS = ["demand", "schedules", "items", "bom", "orders", "events", "in_stock", "game"]
Text = str | None


@dataclass(frozen=True)
class OtherOptions:
    """How to read files that are not of demand."""

    issued: Annotated[Text, text_option("COLUMN", "Schedules: when a line was issued.")] = None
    due: Annotated[Text, text_option("COLUMN", "Schedules: when a line is due.")] = None
    orders: Annotated[Text, text_option("COLUMN", "Schedules: orders beside forecasts.")] = None
    parent: Annotated[Text, text_option("COLUMN", "Bill of materials: the parents.")] = None
    child: Annotated[Text, text_option("COLUMN", "Bill of materials: the components.")] = None
    quantity: Annotated[Text, text_option("COLUMN", "Bill of materials: the quantities.")] = None
    level: Annotated[Text, text_option("COLUMN", "Bill of materials: the levels.")] = None
    as_of: Annotated[Text, text_option("DATE", "Bill of materials: the lines valid then.")] = None
    extended: Annotated[
        bool | None,
        Option("--extended/--per-parent", help="Bill of materials: what quantities are for."),
    ] = None


def command(
    file: Annotated[
        str, Argument(metavar="FILE", help="Any file that chainsim reads. Try sample:sales.csv.")
    ],
    reader: ReaderOptions,
    others: OtherOptions,
    roles: RoleOptions,
    kind: Annotated[
        Text,
        Option(
            "--as",
            metavar="KIND",
            help="demand, schedules, items, bom, orders, events, in_stock or game.",
        ),
    ] = None,
    rows: Annotated[int, Option(metavar="N", min=1, help="How many rows to show.")] = 5,
    save_reading: Annotated[
        Text, text_option("FILE", "Save the reading, as in sales.reading.toml.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how a file is read: columns, first rows and totals.

    FILE may hold demand, delivery schedules or EDI, an item list, a bill of materials, open
    orders or a recorded game. The options are those of the command that uses such a file. Where
    the reader has a question, the columns are shown with it.
    """
    from chainsim.readers.asking import current
    from chainsim.report.terminal import show
    from chainsim.studies.inspect import examine

    options = reader.given() | {k: v for k, v in asdict(others).items() if v not in (None, [], ())}
    named = roles.given()
    options |= {**(named["columns"] or {}), "units": named["units"] or None}
    found = examine(file, kind, options)
    if save_reading is not None and not found.error:
        found.reading.save(save_reading)
        current().answered.clear()  # They are saved already.
    if as_json:
        print_json(found.data(rows))
    else:
        show(found.report(rows))
    if found.error:
        raise found.error
    if save_reading is not None:
        note(f"Wrote {save_reading}. With --reading {save_reading}, nothing is guessed.")
