"""`chainsim inspect`."""

from dataclasses import asdict, dataclass
from typing import Annotated

from typer import Argument, Option

from chainsim.cli.options import Json, ReaderOptions, split_setting, text_option
from chainsim.cli.printing import print_json

ORDER = 75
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
    column: Annotated[
        list[str] | None, text_option("NAME=HEADING", "Game: name a column, as in order=Menge.")
    ] = None


def command(
    file: Annotated[
        str, Argument(metavar="FILE", help="Any file that chainsim reads. Try sample:sales.csv.")
    ],
    reader: ReaderOptions,
    others: OtherOptions,
    kind: Annotated[
        Text, Option("--as", metavar="KIND", help="demand, schedules, items, bom or game.")
    ] = None,
    rows: Annotated[int, Option(metavar="N", min=1, help="How many rows to show.")] = 5,
    as_json: Json = False,
) -> None:
    """Show how a file is read: columns, first rows and totals.

    FILE may hold demand, delivery schedules or EDI, an item list, a bill of materials or a
    recorded game. The options are those of the command that uses such a file. Where the reader
    has a question, the columns are shown with it.
    """
    from chainsim.report.terminal import show
    from chainsim.studies.inspect import inspect

    options = reader.given() | {k: v for k, v in asdict(others).items() if v not in (None, [], ())}
    if others.column:
        options["column"] = dict(split_setting("--column", c, "order=Menge") for c in others.column)
    found = inspect(file, kind, options)
    if as_json:
        print_json(found.data(rows))
    else:
        show(found.report(rows))
    if found.question:
        raise found.question
