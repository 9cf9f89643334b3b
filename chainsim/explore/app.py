"""The server of the page. The query of every route is the page's own: the settings."""

import json
import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response

from chainsim.errors import ChainsimError
from chainsim.explore.case import SHARED, Case
from chainsim.explore.catalogue import Catalogue
from chainsim.explore.outcome import MEASURES, drawing
from chainsim.explore.watch import add_watch
from chainsim.model.measures import MEANINGS
from chainsim.report.text import jsonable, label
from chainsim.scenario.scenario import Scenario, chain_of, to_toml
from chainsim.web.app import add_pages, new_local_app
from chainsim.web.server import LOOPBACK, Server


def serve(name: str, scenario: Scenario, port: int, announce: Callable[[str], None]) -> None:
    """Run until interrupted. `announce` is given the address once the page is ready."""
    with Server(LOOPBACK, port) as server:
        app = create_app(name, scenario)
        announce(server.own_url)
        server.run(app)


def create_app(own_name: str, own: Scenario) -> FastAPI:
    """Serve a scenario, with the bundled ones beside it."""
    app = new_local_app()
    add_explorer(app, "", {own_name: own})
    return app


def add_explorer(
    app: FastAPI, prefix: str, scenarios: Mapping[str, Scenario], home: str | None = None
) -> None:
    """Serve the page at `prefix`/, over `scenarios`, which may grow, and the bundled ones.

    `home` is an address for the page to link back to.
    """
    catalogue = Catalogue(scenarios)
    one_at_a_time = threading.Lock()  # Warnings are caught for the whole process.
    add_pages(app, Path(__file__).parent, {f"{prefix}/": "explore"})

    @app.get(f"{prefix}/api/about")
    def about() -> dict[str, Any]:
        measures = [{"key": m, "label": label(m), "meaning": MEANINGS[m]} for m in MEASURES]
        return {"scenarios": catalogue.names(), "measures": measures, "home": home}

    @app.get(f"{prefix}/api/case")
    def case(request: Request) -> Response:
        with one_at_a_time:
            view = _view(catalogue.case(request.query_params), request.query_params.get("stage"))
        return Response(json.dumps(jsonable(view)), media_type="application/json")

    @app.get(f"{prefix}/api/scenario.toml")
    def download(request: Request) -> Response:
        text = to_toml(catalogue.case(request.query_params).scenario())
        return Response(text, media_type="application/toml")

    add_watch(app, prefix, catalogue)


def _view(case: Case, stage: str | None) -> dict[str, Any]:
    """Settings that cannot be run still get their controls, so that they can be moved back."""
    base = case.base
    stage = stage or _first_choice(base)
    controls = {"shared": case.controls(SHARED), "stage": case.controls(stage)}
    view: dict[str, Any] = {
        "scenario": case.name,
        "name": base.name,
        "description": base.description,
        "stages": base.stages,
        "stage": stage,
        "settings": list(case.settings().items()),
        "words": case.words,
        "left_out": case.left_out,
        "random_lead_times": [
            each.name
            for each in chain_of(base).stages
            if each.random_lead_time and stage in ("*", each.name)
        ],
        "controls": {group: [asdict(c) for c in each] for group, each in controls.items()},
    }
    try:
        return view | {"outcome": drawing(case.scenario(), stage)}
    except ChainsimError as error:
        return view | {"problem": str(error)}


def _first_choice(scenario: Scenario) -> str:
    """Stages that all decide alike are moved together."""
    first, *others = chain_of(scenario).settings.stage
    alike = others and all((s.policy, s.forecast) == (first.policy, first.forecast) for s in others)
    return "*" if alike else first.name
