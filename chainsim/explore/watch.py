"""The page on which a case runs. It takes the sliders' query, and plays a pinned case alongside."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response

from chainsim.engines.events.engine import EventsEngine
from chainsim.explore.case import Case
from chainsim.explore.catalogue import Catalogue
from chainsim.explore.outcome import UNSTABLE_PERIODS, instability_of
from chainsim.scenario.scenario import chain_of
from chainsim.studies.optimal import settle
from chainsim.web.app import add_pages
from chainsim.web.playback import check_watchable, playback, window


def add_watch(app: FastAPI, prefix: str, catalogue: Catalogue) -> None:
    add_pages(app, Path(__file__).parent, {f"{prefix}/watch": "watch"})

    @app.get(f"{prefix}/api/watch")
    def runs(request: Request) -> Response:
        cases = [catalogue.pinned(request.query_params), catalogue.case(request.query_params)]
        played = runs_of([case for case in cases if case is not None])
        return Response(json.dumps(played, separators=(",", ":")), media_type="application/json")


def runs_of(cases: Sequence[Case]) -> list[dict[str, Any]]:
    """Run the cases as `simulate` would, as far as periods that all of them have.

    An unstable one is shown from its start, where its swings can be seen to grow.
    """
    for case in cases:
        check_watchable(chain_of(case.base), case.name)
    scenarios = [case.scenario() for case in cases]
    cautions = [instability_of(scenario) for scenario in scenarios]
    warmup = 0 if any(cautions) else max(s.warmup for s in scenarios)
    first, last = window(warmup, min(s.periods for s in scenarios))
    if any(
        found and chain_of(s).settings.linear for s, found in zip(scenarios, cautions, strict=True)
    ):
        last = min(last, UNSTABLE_PERIODS)
    runs = []
    for case, scenario, found in zip(cases, scenarios, cautions, strict=True):
        engine = EventsEngine(chain_of(settle(scenario)[0]))
        engine.run(last)
        run = playback(engine, scenario.name or case.name, first=first, last=last)
        runs.append(run | {"changes": case.words, "unstable": found[0] if found else ""})
    return runs
