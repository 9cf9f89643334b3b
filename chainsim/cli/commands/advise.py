"""`chainsim advise`."""

from typing import Annotated

from typer import Option

from chainsim.cli.flags import FlagsOf, Given
from chainsim.cli.options import DemandFile, Json, Out, RoleOptions
from chainsim.cli.printing import deliver, note, progress_bar
from chainsim.notes import of_kind

ORDER = 75
READS = ["demand", "items", "events", "orders", "in_stock"]


def command(
    options: Annotated[Given, FlagsOf("item_trials:AdviseOptions")],
    source: DemandFile,
    roles: RoleOptions,
    items: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="An item list with terms and stock. May be repeated. Try sample:items.csv.",
        ),
    ] = None,
    orders: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Open orders with due dates. May be repeated."),
    ] = None,
    in_stock: Annotated[
        str | None,
        Option(metavar="FILE", help="A table like the demand's: false where stock had run out."),
    ] = None,
    events: Annotated[
        str | None,
        Option(metavar="FILE", help="Promotions and holidays, past and planned."),
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Work out today's orders from a sales history, and show that they keep the service target."""
    from chainsim.readers.asking import using
    from chainsim.readers.choices import Choices
    from chainsim.readers.items import ItemFiles
    from chainsim.studies.advise import advise

    with using(keeps_bad_cells=True):
        demand, reader = source.read(), source.reader
    choices = Choices({"encoding": reader.encoding, "decimal": reader.decimal}, **roles.given())
    lists = ItemFiles(items or [], choices, where_if_able=reader.where)
    with progress_bar("Working out the orders"):
        advice = advise(demand, lists, in_stock=in_stock, orders=orders, events=events, **options)
    # The reading has been printed, as have cautions about the orders. The report gives the doubts.
    remarks = of_kind(advice.notes, "fact", "caution")
    warned = [text for text in of_kind(remarks, "caution") if "orders" in text.options]
    note(*(text for text in remarks if text not in [*demand.attrs["reading"], *warned]))
    data = {
        name: getattr(advice, name)
        for name in ("orders", "summary", "unmatched", "notes", "exceptions")
    }
    deliver(advice, data, out, as_json, *([] if as_json else [advice.short_report()]))
