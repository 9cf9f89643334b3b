"""`chainsim tune`."""

from typing import Annotated

from typer import Option

from chainsim.cli.options import Json, Out, ScenarioOptions
from chainsim.cli.printing import deliver, progress_bar
from chainsim.errors import ChainsimError

ORDER = 60


def command(
    source: ScenarioOptions,
    vary: Annotated[
        list[str],
        Option(
            metavar="PATH=LOW:HIGH",
            help="A setting and its bounds, as in retailer.policy.ti=0.6:20. May be repeated.",
        ),
    ],
    minimize: Annotated[
        list[str],
        Option(
            metavar="TERM[=WEIGHT]",
            help="A measure, as in retailer.cost or '*.cost'. Repeat it to add terms up.",
        ),
    ],
    out: Out = None,
    as_json: Json = False,
    engine: Annotated[str, Option(metavar="NAME", help="auto, exact, batch or events.")] = "auto",
    replications: Annotated[
        int | None, Option(metavar="N", help="Runs at each point, where it has to simulate.")
    ] = None,
    workers: Annotated[int | None, Option(metavar="N", help="The most cores to use.")] = None,
) -> None:
    """Find the settings that minimize a cost, or any sum of measures."""
    from chainsim.studies.tune import tune
    from chainsim.studies.tune.result import report_of

    bounds, weights = _bounds(vary), _weights(minimize)
    scenario = source.load()
    with progress_bar("Tuning") as progress:
        best = tune(
            scenario,
            bounds,
            weights,
            engine=engine,
            replications=replications,
            workers=workers,
            progress=progress,
        )
    if source.demand:
        best.notes.append(f"Demand comes from {source.demand.name}.")
    shown = ("settings", "objective", "on_bound", "summary", "engine", "replications", "notes")
    deliver(best, {name: getattr(best, name) for name in shown}, out, as_json, report_of(best))


def _bounds(texts: list[str]) -> dict[str, tuple[float, float]]:
    bounds = {}
    for text in texts:
        path, _, ends = (part.strip() for part in text.rpartition("="))
        try:
            low, high = map(float, ends.split(":") if path else ())
        except ValueError:
            raise ChainsimError(
                f"--vary needs PATH=LOW:HIGH, as in --vary retailer.policy.ti=0.6:20; found "
                f"'{text}'. To compare a list of values, use sweep."
            ) from None
        if path in bounds:
            raise ChainsimError(f"--vary: {path} is given twice. Keep one range.")
        bounds[path] = (low, high)
    return bounds


def _weights(texts: list[str]) -> dict[str, float]:
    from chainsim.model.measures import MEASURES
    from chainsim.studies.tune.objective import terms_in

    weights: dict[str, float] = {}
    for text in (term for given in texts for term in terms_in(given)):
        term, has_weight, weight = (part.strip() for part in text.rpartition("="))
        if not has_weight or weight.rpartition(".")[2] in MEASURES:  # A stage's name may hold "=".
            term, weight = text, "1"
        try:
            weights[term] = weights.get(term, 0.0) + float(weight)
        except ValueError:
            raise ChainsimError(
                f"--minimize needs TERM or TERM=WEIGHT, as in --minimize retailer.bullwhip=0.5; "
                f"found '{text}'."
            ) from None
    return weights
