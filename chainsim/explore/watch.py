"""The page on which a case runs. It takes the sliders' query, and plays a pinned case alongside."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response

from chainsim.engines.events.engine import EventsEngine
from chainsim.explore.case import Case
from chainsim.explore.catalogue import Catalogue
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
    """Run the cases as `simulate` would, as far as periods that all of them have."""
    for case in cases:
        check_watchable(chain_of(case.base), case.name)
    scenarios = [case.scenario() for case in cases]
    first, last = window(max(s.warmup for s in scenarios), min(s.periods for s in scenarios))
    runs, unchanged = [], "Unchanged" if any(case.words for case in cases) else ""
    for case, scenario in zip(cases, scenarios, strict=True):
        engine = EventsEngine(chain_of(settle(scenario)[0]))
        engine.run(last)
        run = playback(engine, scenario.name or case.name, first=first, last=last)
        runs.append(run | {"about": case.words or unchanged})
    return runs
