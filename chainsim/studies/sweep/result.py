"""The result of a sweep."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.measures import COSTS, HIGHER_IS_BETTER, MEASURES
from chainsim.model.names import path_to
from chainsim.model.quantity import Array
from chainsim.notes import as_note
from chainsim.options import checked
from chainsim.report.document import Report
from chainsim.report.folder import Folder
from chainsim.report.result import Result
from chainsim.scenario.plain import plain
from chainsim.scenario.scenario import chain_of
from chainsim.scenario.terms import EVERY_STAGE, check_measure, read_term
from chainsim.studies.sweep.cautions import sameness_caution
from chainsim.studies.sweep.estimates import Estimates, Means, Term, efficient, estimate
from chainsim.studies.sweep.findings import Findings
from chainsim.studies.sweep.points import Indices, is_number
from chainsim.studies.sweep.report import sweep_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep(Result):
    """Every replication at every point that ran. Its tables are built when first asked for.

    Each table starts with a column for each path that was varied.
    """

    def __init__(
        self, findings: Findings, faults: Mapping[int, str], cautions: Mapping[int, str]
    ) -> None:
        plan, values = findings.plan, findings.values[..., :-1]
        self.scenario = plan.scenario
        """The scenario, before any point's changes."""
        self.engine = plan.engine
        """One of "batch", "events", "batch and events" and "exact"."""
        self.reason = plan.reason
        """Why that engine was used."""
        self.replications = values.shape[1]
        """The runs at each point."""
        self.notes: list[str] = [
            *map(as_note, (*dict.fromkeys(plan.notes), *sorted(findings.notes)))
        ]
        """What was read, fitted or worked out on the way, in sentences."""
        self._points, self._faults, self._cautions = plan.points, faults, cautions
        self._ran = np.delete(np.arange(len(plan.points)), list(faults))
        self._values = values[self._ran] if faults else values
        same = sameness_caution([self._values.swapaxes(0, 1)], is_random=plan.is_random)
        if same and self.engine != "exact":
            self.notes.append(same)
        self._is_random, self._measures = plan.is_random, plan.own.columns
        own = [measure.name for measure in plan.own.measures if measure.higher_is_better]
        self._higher_is_better = (*HIGHER_IS_BETTER, *own)

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each point, replication and stage, with the measures."""
        keys = {"replication": range(self.replications), "stage": self.scenario.stages}
        measures = pd.DataFrame(
            self._values.reshape(-1, len(self._measures)), columns=self._measures, copy=True
        )
        return pd.concat([self._keys(self._ran, keys), measures], axis="columns")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each point, stage and measure, with its mean and 95% confidence interval."""
        return self._estimates_table(self._ran, self._estimates)

    @cached_property
    def problems(self) -> pd.DataFrame:
        """The points that were left out, or that ran with a caution, each with its reason."""
        reasons = dict(sorted({**self._cautions, **self._faults}.items()))
        return self._keys(np.array(list(reasons), dtype=np.intp), {}).assign(
            left_out=np.array([point in self._faults for point in reasons], dtype=bool),
            reason=list(reasons.values()),
        )

    def differences(self, baseline: Mapping[str, Any] | int | None = None) -> pd.DataFrame:
        """Return each other point less the baseline, replication by replication, like `summary`.

        The baseline is a point's settings, or its place in the grid from 0; by default the first
        point that ran. Both share their random numbers, so these intervals are the ones to judge
        a difference by.
        """
        place = self._place_of(baseline)
        return self._estimates_table(np.delete(self._ran, place), self._differences(place))

    def total(self, *terms: str, baseline: Mapping[str, Any] | int | None = None) -> pd.DataFrame:
        """Return each point's mean and interval of a sum of terms, by default the chain's cost.

        With a `baseline`, return each other point's paired difference from it.
        """
        chosen = [self._quantity("total", term) for term in terms or ["cost"]]
        values, points = np.sum([self._values_of(*term) for term in chosen], axis=0), self._ran
        if baseline is not None:
            place = self._place_of(baseline)
            values, points = _paired_differences(values, place), np.delete(points, place)
        estimates = estimate(values, is_random=self._is_random)
        return self._keys(points, {}).assign(**estimates._asdict())

    def pareto(self, x: str, y: str) -> pd.DataFrame:
        """Return each point's means of two terms, and whether no other point beats it on both.

        A term is STAGE.MEASURE, or a cost alone for its sum over the stages. Lower is better,
        except for availability and fill rate.
        """
        first, second = self._term(x), self._term(y)
        return self._keys(self._ran, {}).assign(
            **{x: first.mean, y: second.mean}, efficient=self._front(first, second)
        )

    def plot(
        self, measure: str = "bullwhip", stage: str | None = None, *, kind: str | None = None
    ) -> "Figure":
        """Draw a measure against the settings. `kind` is "line" or "heatmap"; the grid decides.

        The numeric path with the most values goes across, and a second with five or more makes
        heat maps. A figure shows at most 9 panels, and 10 lines in each or 30 stages in one.
        """
        from chainsim.studies.sweep.figures import measure_figure

        if stage is None and isinstance(measure, str) and "." in measure:
            stage, measure = read_term("measure", measure, self.scenario.stages, self._measures)
        check_measure(measure, known=self._measures)
        stages = None if stage in (None, EVERY_STAGE) else [self._stage_number(stage)]
        return measure_figure(self._view, measure, stages, kind)

    def plot_tradeoff(self, x: str, y: str) -> "Figure":
        """Draw the points of `pareto`, with the efficient ones joined."""
        from chainsim.studies.sweep.figures import tradeoff_figure

        first, second = self._term(x), self._term(y)
        return tradeoff_figure(self._view, first, second, self._front(first, second))

    def result_folder(self) -> Folder:
        return folder_of(self, report_of(self))

    def short_report(self) -> Report:
        return report_of(self, brief=True)

    @cached_property
    def _estimates(self) -> Estimates:
        return estimate(self._values, is_random=self._is_random)

    @cached_property
    def _view(self) -> Means:
        return self._means(self._keys(self._ran, {}), self._estimates)

    def _means(self, settings: pd.DataFrame, found: Estimates) -> Means:
        stages = self.scenario.stages
        return Means(settings, stages, self._measures, self._higher_is_better, *found[:3])

    def _front(self, *terms: Term) -> Any:
        higher = self._higher_is_better
        return efficient(*(-t.mean if t.measure in higher else t.mean for t in terms))

    def _quantity(self, argument: str, term: str) -> tuple[str | None, str]:
        return _one_quantity(argument, term, self.scenario.stages, self._measures)

    def _differences(self, place: int) -> Estimates:
        return estimate(_paired_differences(self._values, place), is_random=self._is_random)

    def _keys(self, points: Indices, within: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
        """Return the settings of each point, once for every combination of the other keys."""
        shape = (len(points), *map(len, within.values()))
        rows, *places = np.indices(shape).reshape(len(shape), -1)
        columns = {
            path: pd.Index(self._points.column(column)).take(points[rows])
            for column, path in enumerate(self._points.paths)
        }
        for (name, values), place in zip(within.items(), places, strict=True):
            columns[name] = pd.Index(values).take(place)
        return pd.DataFrame(columns, index=pd.RangeIndex(len(rows)))

    def _estimates_table(self, points: Indices, estimates: Estimates) -> pd.DataFrame:
        keys = self._keys(points, {"stage": self.scenario.stages, "measure": self._measures})
        return keys.assign(**{name: each.flatten() for name, each in estimates._asdict().items()})

    def _place_of(self, baseline: Mapping[str, Any] | int | None) -> int:
        if baseline is None:
            return 0
        if isinstance(baseline, Mapping):
            point = self._point_with(baseline)
        elif isinstance(baseline, Integral):
            point = checked("baseline", baseline, int, ge=0, le=len(self._points) - 1)
        else:
            raise ChainsimError(
                f"baseline: found {baseline!r:.40}. Give a point's settings, such as "
                f"{self._points.changes(self._ran[0])}, or its place in the grid from 0."
            )
        if point in self._faults:
            raise ChainsimError(f"baseline: that point was left out. {self._faults[point]}")
        return int(np.searchsorted(self._ran, point))

    def _point_with(self, settings: Mapping[str, Any]) -> int:
        points = self._points
        matches = np.ones(len(points), dtype=bool)
        for path, given in settings.items():
            if path not in points.paths:
                raise ChainsimError(
                    f"baseline: '{path}' was not varied. {suggestion(str(path), points.paths)}"
                )
            column, value = points.paths.index(path), plain(given)
            if is_number(value):
                matches &= np.isclose(points.numbers(column), value, rtol=1e-12, atol=0)
            else:
                codes = [code for code, each in enumerate(points.values[column]) if each == value]
                matches &= np.isin(points.codes[:, column], codes)
        found = np.flatnonzero(matches)
        if not found.size or len(np.unique(points.codes[found], axis=0)) > 1:
            raise ChainsimError(
                f"baseline: {len(found):,} points have these settings. Name exactly one, such as "
                f"{points.describe(self._ran[0])}."
            )
        return int(found[0])

    def _stage_number(self, name: Any) -> int:
        return chain_of(self.scenario).number_of(name)

    def _term(self, term: str) -> Term:
        stage, measure = self._quantity("trade-off", term)
        values = self._values_of(stage, measure)
        return Term(stage, measure, *estimate(values, is_random=self._is_random)[:3])

    def _values_of(self, stage: str | None, measure: str) -> Array:
        values = self._values[..., self._measures.index(measure)]
        if stage is None and measure not in MEASURES:  # It may need guidance, which some lack.
            defined = ~np.isnan(values).all(axis=1, keepdims=True)
            values = np.where(defined | ~defined.any(axis=-1, keepdims=True), values, 0.0)
        return values.sum(axis=-1) if stage is None else values[..., self._stage_number(stage)]


def _paired_differences(values: Array, place: int) -> Array:
    """Subtract one point's replications from those of each other point."""
    with np.errstate(invalid="ignore"):
        paired: Array = np.delete(values, place, axis=0) - values[place]
    return paired


def _one_quantity(
    argument: str, term: str, stages: Sequence[str], known: Sequence[str] = MEASURES
) -> tuple[str | None, str]:
    """Read a term. The stage is None for a sum over them all."""
    stage, measure = read_term(argument, term, stages, known)
    if stage != EVERY_STAGE:
        return stage, measure
    if len(stages) > 1 and measure in MEASURES and measure not in (*COSTS, "cost"):
        raise ChainsimError(
            f"{term}: only costs add up over the stages. Name one, as in "
            f"{path_to(stages[0], measure)}."
        )
    return stages[0] if len(stages) == 1 else None, measure


def check_choices(stages: Sequence[str], measures: Sequence[str], terms: Sequence[str]) -> None:
    """Refuse what `report_of` would, before a long run."""
    for measure in measures:
        check_measure(measure)
    for term in terms:
        _one_quantity("trade-off", term, stages)


def report_of(
    study: Sweep, measures: Sequence[str] = (), terms: Sequence[str] = (), *, brief: bool = False
) -> Report:
    """Describe a sweep. `measures` and the trade-off's two `terms` default to the usual ones."""
    first = path_to(study.scenario.stages[0])
    x, y = map(study._term, terms or (f"{first}.bullwhip", f"{first}.nsamp"))
    differences = None
    if len(study._ran) > 1 and not brief:
        settings = study._view.settings.iloc[1:]
        differences = study._means(settings, study._differences(0))
    return sweep_report(
        study.scenario.name,
        study._view,
        measures,
        replications=0 if study.engine == "exact" else study.replications,
        notes=[f"Engine: {study.engine}. {study.reason}", *study.notes],
        cost=study._term("cost"),
        values_of=study._values_of,
        is_random=study._is_random,
        problems=study.problems,
        differences=differences,
        tradeoff=None if brief else (x, y, study._front(x, y)),
    )


def folder_of(study: Sweep, report: Report) -> Folder:
    tables = {"results": study.results, "summary": study.summary}
    if study._points.paths:
        tables["points"] = study._keys(np.arange(len(study._points)), {})
    if len(study._ran) > 1:
        tables["differences"] = study.differences()
    if len(study.problems):
        tables["problems"] = study.problems
    details = {"replications": study.replications, "engine": study.engine}
    return Folder(report, tables, study.scenario, details=details)
