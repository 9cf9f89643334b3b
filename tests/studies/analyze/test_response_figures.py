"""The figures of exact analysis."""

import numpy as np
import pytest

import chainsim as cs
from tests.report.figure_checks import assert_readable

SERIES = np.random.default_rng(1).poisson(20, 60)


def line(stages, **rules):
    shared = {"lead_time": 2, "forecast": {"kind": "exponential_smoothing", "alpha": 0.2}}
    shared |= {"guidance": {"kind": "demand_forecast", "horizon": 3}, **rules}
    listed = [{"name": f"$stage_{n} of a long name$", **shared} for n in range(stages)]
    demand = {"kind": "normal", "mean": 20, "sd": 2}
    return cs.analyze(cs.Scenario.from_dict({"linear": True, "demand": demand, "stage": listed}))


@pytest.mark.slow
@pytest.mark.parametrize("stages", [1, 4, 30])
def test_figures_are_readable(stages):
    exact = line(stages)
    for figure in (exact.plot(), exact.plot("poles"), exact.plot("periodogram", series=SERIES)):
        assert_readable(figure)


@pytest.mark.parametrize("figure", ["impulse", "forecast_error", "variance_difference"])
def test_the_other_figures_are_readable(figure):
    assert_readable(line(2).plot(figure))


@pytest.mark.slow
def test_an_unstable_chain_is_drawn_without_its_frequency_response():
    figure = line(2, policy={"kind": "apiobpcs", "tn": 0.7, "tw": 9}).plot()
    assert_readable(figure)
    assert "Unstable" in figure.legends[0].get_texts()[0].get_text()


def test_several_rules_share_one_figure():
    exact = line(1)
    slow = {"*.policy": {"kind": "pout", "ti": 4}, "*.forecast": "mean"}
    figure = exact.plot("frequency", compare={"as it is": exact, "smoothed": slow})
    assert [text.get_text() for text in figure.legends[0].texts] == ["as it is", "smoothed"]
    assert figure.axes[0].lines[-1].get_ydata()[-1] == pytest.approx(1 / 7)


@pytest.mark.parametrize("phi", [0.1, 1, -2])
def test_the_damped_trends_regions(phi):
    assert_readable(cs.damped_trend.plot(phi))
