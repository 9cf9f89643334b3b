"""The damped trend's regions and maps, checked by what the engines then do."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import chainsim as cs
from tests import closed_forms as papers
from tests.builders import one_stage
from tests.strategies import numbers

tools = cs.damped_trend
NOISE = {"kind": "normal", "mean": 100, "sd": 2}


def shop(demand=NOISE, **settings):
    return one_stage(demand, linear=True, **settings)


@given(numbers(-3, 3).filter(bool), numbers(0.02, 0.98))
def test_stability_ends_at_the_edges_of_the_ranges(phi, across):
    low, high = tools.stable_alpha(phi)
    alpha = low + across * (high - low)
    assume(abs(alpha) > 1e-3)
    below, above = tools.stable_beta(alpha, phi)
    step = (above - below) / 100
    verdicts = [tools.is_stable(alpha, b, phi) for b in (below + step, above - step)]
    beyond = [tools.is_stable(alpha, b, phi) for b in (below - step, above + step)]
    assert all(verdicts) and not any(beyond)


@pytest.mark.slow
@given(numbers(0.02, 0.95), st.integers(0, 12), numbers(0.05, 0.95))
def test_the_avoidance_region_damps_the_fastest_wave(phi, tp, across):
    alphas, betas = tools.avoidance_region(phi, tp)
    assert betas.low == pytest.approx(papers.lowest_avoiding_beta(phi, tp), rel=1e-9)
    alpha = across * alphas.low
    for beta, inside in ((sum(betas) / 2, True), (betas.high, True), (betas.low * 1.01, False)):
        assert tools.avoids_bullwhip(alpha, beta, phi, tp) == inside
        if inside:
            forecast = {"kind": "damped_trend", "alpha": alpha, "beta": beta, "phi": phi}
            exact = cs.analyze(shop(forecast=forecast, lead_time=tp))
            assert exact.frequency_response("shop", [np.pi])["order"][0] < 1


def test_mimic_gives_the_papers_settings_and_tends_to_pout():
    expected = {"kind": "damped_trend", "alpha": -6.5, "beta": -9, "phi": 0.1}
    assert tools.mimic(4, 0.1) == pytest.approx(expected)
    for phi, bullwhip in ((0.1, 0.151701), (0.01, 0.143586), (1e-4, 1 / 7)):
        exact = cs.analyze(shop(forecast=tools.mimic(4, phi), lead_time=3))
        assert exact.summary.loc["shop", "bullwhip"] == pytest.approx(bullwhip, abs=1e-5)
        assert exact.poles("shop")[0] == pytest.approx(0.75)


@pytest.mark.slow
@given(numbers(0.1, 0.9), numbers(0.1, 0.9), numbers(0.1, 0.9))
def test_the_damped_trend_is_the_mmse_forecast_of_its_arima(alpha, beta, phi):
    model = tools.to_arima(alpha, beta, phi)
    forecast = tools.from_arima(**model)
    assert forecast == pytest.approx(
        {"kind": "damped_trend", "alpha": alpha, "beta": beta, "phi": phi}
    )
    scenario = shop({**NOISE, "kind": "arima", **model}, forecast="mmse", lead_time=2, periods=30)
    orders = [
        cs.simulate(each).history["order"].tolist()
        for each in (scenario, scenario.replace({"shop.forecast": forecast}))
    ]
    assert orders[0] == pytest.approx(orders[1])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: tools.mimic(0.5), "ti: found 0.5"),
        (lambda: tools.mimic(4, 0), "phi: found 0"),
        (lambda: tools.is_stable("1", 1, 1), "alpha: found '1'"),
        (lambda: tools.stable_beta(30, 0.5), "between -1 and 3"),
        (lambda: tools.avoidance_region(0.5, 1.5), "lead_time: found 1.5"),
        (lambda: tools.from_arima([0], [0.1, 0.2]), "no damped trend"),
        (lambda: tools.from_arima(0.5, [0.1]), "a list of one"),
    ],
)
def test_faults_say_what_to_do(ask, message):
    with pytest.raises(cs.ChainsimError, match=message):
        ask()
