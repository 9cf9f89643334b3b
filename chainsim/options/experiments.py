"""The options of the studies that run a scenario many times."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, InstanceOf

from chainsim.options import Flag, Needs, Options

_Engine = Annotated[
    Literal["auto", "batch", "events", "exact"], Flag("NAME", "auto, batch, events or exact.")
]
_Workers = Annotated[
    int | None, Field(ge=1, le=1_024), Flag("N", "Cores to use; by default all.", label="Cores")
]


class SweepOptions(Options):
    replications: Annotated[
        int | None, Field(ge=1), Flag("N", "Runs at each point: 100, or 1 if nothing is random.")
    ] = None
    engine: _Engine = "auto"
    workers: _Workers = None
    scheduler: Annotated[Any, Flag("ADDRESS", "Run on this Dask cluster.")] = None
    checkpoint: Annotated[
        Annotated[str, Field(min_length=1)] | Path | InstanceOf[PathLike[str]] | None,
        Needs("the name of a folder"),
        Flag("FOLDER", "Keep finished pieces here, and carry on from them."),
    ] = None


class CompareOptions(Options):
    replications: Annotated[int, Field(ge=1), Flag("N", "Runs of each case.")] = 100
    engine: _Engine = "auto"
    workers: _Workers = None


class TuneOptions(Options):
    engine: _Engine = "auto"
    replications: Annotated[
        int | None,
        Field(ge=1, le=10_000),
        Flag("N", "Runs at each point, where it has to simulate."),
    ] = None
    workers: _Workers = None


class RemediesOptions(Options):
    fill_rate: Annotated[
        float | None,
        Field(gt=0, lt=1),
        Needs("a share above 0 and below 1, such as 0.95"),
        Flag(
            "SHARE",
            "The service to hold; by default each market's own today.",
            label="Fill rate to hold",
        ),
    ] = None
    replications: Annotated[int, Field(ge=1), Flag("N", "Runs of each remedy.", label="Runs")] = 40
    workers: _Workers = None
    customer: Annotated[
        str | None,
        Flag(
            "STAGE",
            'The stage that sends the schedules, to seek a deal with it; "" for none.',
            hint="The stage that sends the schedules, to seek a deal with it.",
        ),
    ] = None


class StressOptions(Options):
    duration: Annotated[
        int,
        Field(ge=1, le=10**9),
        Flag("N", "How many periods each place is down.", label="Periods down"),
    ] = 4
    start: Annotated[
        Annotated[int, Field(ge=1)] | str,
        Flag("PERIOD", "The first of them, or its date.", label="From period"),
    ] = 1
    replications: Annotated[
        int, Field(ge=1, le=10_000), Flag("N", "Runs of each outage.", label="Runs")
    ] = 100
    workers: _Workers = None


class EnvironmentOptions(Options):
    max_order: Annotated[float | None, Field(gt=0)] = None
    num_envs: Annotated[int | None, Field(ge=1, le=100_000)] = None
