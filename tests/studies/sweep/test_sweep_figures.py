import numpy as np
import pytest

import chainsim as cs
from chainsim.studies.sweep.report import with_interval
from tests.report.figure_checks import assert_readable

TI, ALPHA = "*.policy.ti", "*.forecast.alpha"
GRIDS = {
    "none": None,
    "one": {TI: [1, 2, 4, 8]},
    "kinds": {"*.forecast": ["mean", "naive", {"kind": "moving_average", "window": 4}]},
    "lines": {TI: np.linspace(1, 5, 7), "*.lead_time": [0, 1, 2]},
    "heat": {TI: np.linspace(1, 5, 30), ALPHA: np.linspace(0.01, 0.5, 12)},
    "three": {"*.lead_time": range(4), TI: np.linspace(1, 5, 6), ALPHA: np.linspace(0.1, 0.5, 5)},
    "scattered": [{TI: 1 + step, ALPHA: 0.5 / (1 + step)} for step in range(8)],
}


def study_of(stages, grid):
    stage = {
        "policy": {"kind": "pout", "ti": 2},
        "forecast": {"kind": "exponential_smoothing", "alpha": 0.2},
    }
    names = [f"$x^$ a regional distribution centre, number {n}" for n in range(stages)]
    demand = {"kind": "normal", "mean": 100, "sd": 10}
    table = {"periods": 40, "demand": demand, "stage": [{"name": n, **stage} for n in names]}
    return cs.sweep(cs.Scenario.from_dict(table), GRIDS[grid], 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stages", "grid"),
    [*((4, grid) for grid in GRIDS), (1, "three"), (30, "none"), (30, "lines"), (30, "heat")],
)
def test_every_grid_has_a_readable_figure(stages, grid):
    assert_readable(study_of(stages, grid).plot())


def test_lines_and_cells_show_the_means():
    study = study_of(1, "lines")
    means = study.results.groupby(["*.lead_time", TI]).nsamp.mean().unstack()
    lines = study.plot("nsamp").axes[0].lines
    np.testing.assert_allclose([line.get_ydata() for line in lines], means)
    np.testing.assert_allclose(
        study.plot("nsamp", kind="heatmap").axes[0].images[0].get_array(), means
    )


@pytest.mark.parametrize("grid", ["one", "heat"])
def test_the_tradeoff_joins_the_efficient_points(grid):
    study = study_of(1, grid)
    figure = study.plot_tradeoff("bullwhip", "nsamp")
    assert_readable(figure)
    table = study.pareto("bullwhip", "nsamp")
    assert list(figure.axes[0].lines[-1].get_xdata()) == sorted(table.bullwhip[table.efficient])


def test_what_cannot_be_drawn_is_explained():
    study = study_of(2, "one")
    for draw, message in (
        (lambda: study.plot("nervousness"), "undefined"),
        (lambda: study.plot(kind="heatmap"), "two paths"),
        (lambda: study.plot(stage="shop"), "no stage"),
        (lambda: study.plot_tradeoff("cost", "bullwhip"), "only costs add up"),
    ):
        with pytest.raises(cs.ChainsimError, match=message):
            draw()


def test_a_mean_has_the_decimals_of_its_interval():
    assert with_interval(1234.5678, 0.0456) == "1,234.568 ± 0.046"
    assert with_interval(0.9512, 0.012, is_share=True) == "95.1% ± 1.2"
    assert with_interval(2.5, 0) == "2.500"
    assert with_interval(np.nan, np.nan) == "undefined"
