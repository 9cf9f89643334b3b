"""Both engines against the formulas that the papers derive by hand."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import chainsim as cs
from tests import closed_forms as papers
from tests.builders import one_stage
from tests.strategies import numbers

NOISE = {"kind": "normal", "mean": 100, "sd": 3}
GUIDANCE = st.sampled_from(["demand_forecast", "proportional"])
LEAD_TIMES = st.integers(0, 8)
WAVES = np.linspace(0.01, np.pi, 23)


def shop(**settings):
    return cs.analyze(one_stage(NOISE, linear=True, **settings))


def exactly(value):
    return pytest.approx(value, rel=1e-9)


@pytest.mark.slow
@given(numbers(-0.95, 0.95), numbers(0.55, 12), LEAD_TIMES, LEAD_TIMES, GUIDANCE, numbers(0.4, 1))
@example(0.99, 0.51, 3, 2, "proportional", 0.5)
@example(-0.99, 0.51, 2, 3, "demand_forecast", 0.5)
@example(0.99, 1000.0, 1, 1, "demand_forecast", 0.5)
@example(-0.99, 1000.0, 100, 4, "proportional", 0.5)
@example(0.99, 2.5, 100, 50, "proportional", 0.5)
def test_exact_analysis_equals_li_and_disney(rho, ti, tp, ts, guidance, w):
    scenario = papers.two_echelons(rho, ti, tp, ts, guidance, nervousness_weight=w)
    summary = cs.analyze(scenario).summary
    for place, value in papers.li_disney(rho, ti, tp, ts, guidance, w).items():
        assert summary.loc[place] == exactly(value), place
    assert summary["availability"].tolist() == exactly([0.9, 0.9])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rho", "tp", "ts", "guidance"),
    [
        (0.6, 1, 2, "proportional"),
        (0.6, 2, 1, "demand_forecast"),
        (-0.6, 1, 1, "demand_forecast"),
        (-0.6, 2, 2, "proportional"),
    ],
)
def test_the_events_engine_matches_li_and_disney_within_sampling_error(rho, tp, ts, guidance):
    scenario = papers.two_echelons(rho, 2.5, tp, ts, guidance, horizon=10, periods=1100, warmup=100)
    runs = [cs.simulate(scenario, replication).summary for replication in range(12)]
    for place, value in papers.li_disney(rho, 2.5, tp, ts, guidance).items():
        found = np.array([summary.loc[place] for summary in runs])
        error = found.std(ddof=1) / np.sqrt(len(found))
        assert abs(found.mean() - value) < 4 * error, place
        assert error < 0.03 * value, "the runs are too short to tell"


@given(numbers(0.55, 12), LEAD_TIMES, GUIDANCE)
def test_errors_by_lag(ti, tp, guidance):
    by_lag = cs.analyze(papers.two_echelons(0.0, ti, tp, 1, guidance, horizon=9)).by_lag
    expected = papers.error_by_lag(ti, np.arange(1, 10), guidance == "proportional")
    assert by_lag["variance"].tolist() == exactly(expected)
    assert by_lag["bias"].tolist() == pytest.approx([0] * 9, abs=1e-12)


@given(numbers(0, 40), LEAD_TIMES)
@example(8.0, 100)
def test_exponential_smoothing(age, tp):
    forecast = {"kind": "exponential_smoothing", "age": age}
    exact = shop(forecast=forecast, lead_time=tp, safety_periods=1)
    bullwhip = papers.smoothing_bullwhip(age, tp)
    assert exact.summary.loc["shop", "bullwhip"] == exactly(bullwhip)
    assert exact.noise_bandwidth("shop") == exactly(np.pi * bullwhip)
    assert exact.peak("shop") == exactly((1 + 2 * (tp + 2) / (1 + 2 * age), np.pi))


@pytest.mark.slow
@given(st.integers(1, 30), LEAD_TIMES)
@example(52, 100)
def test_moving_average(window, tp):
    forecast = {"kind": "moving_average", "window": window}
    exact = shop(forecast=forecast, lead_time=tp, safety_periods=1)
    bullwhip = papers.moving_average_bullwhip(window, tp)
    assert exact.summary.loc["shop", "bullwhip"] == exactly(bullwhip)
    height, frequency = exact.peak("shop")
    assert height == exactly(1 + 2 * (tp + 2) / window)
    assert frequency == pytest.approx(np.pi / window, rel=1e-5)
    assert exact.poles("shop").tolist() == [0] * window


@given(numbers(-1, 2), LEAD_TIMES)
def test_signal_processing(gamma, tp):
    summary = shop(policy={"kind": "signal", "gamma": gamma}, lead_time=tp).summary
    assert summary.loc["shop", "bullwhip"] == exactly(papers.signal_bullwhip(gamma))


@given(numbers(1, 20), numbers(5, 12), numbers(2, 6), LEAD_TIMES)
def test_the_smoothing_rule(age, tn, tw, tp):
    exact = shop(
        policy={"kind": "apiobpcs", "tn": tn, "tw": tw},
        forecast={"kind": "exponential_smoothing", "age": age},
        lead_time=tp,
        safety_periods=1,
    )
    z = np.exp(1j * WAVES)
    expected = papers.smoothing_rule_orders(z, age, tn, tw, tp)
    assert exact.frequency_response("shop", WAVES)["order"].tolist() == exactly(abs(expected))
    numerator, denominator = exact.transfer_function("shop")
    assert np.polyval(numerator, z) / np.polyval(denominator, z) == exactly(expected)


@pytest.mark.slow
@given(numbers(0.55, 30), LEAD_TIMES)
@example(0.51, 100)
@example(1000.0, 100)
@example(1.0, 100)
def test_pout(ti, tp):
    exact = shop(policy={"kind": "pout", "ti": ti}, lead_time=tp)
    assert exact.summary.loc["shop", "bullwhip"] == exactly(1 / (2 * ti - 1))
    assert exact.summary.loc["shop", "nsamp"] == exactly(papers.pout_nsamp(ti, tp))
    assert exact.poles("shop").tolist() == exactly([] if ti == 1 else [1 - 1 / ti])
    assert exact.zeros("shop").tolist() == ([] if ti == 1 else [0])
    assert exact.stability.loc["shop"].tolist() == [True, exactly(abs(1 - 1 / ti))]


@given(numbers(0.05, 0.9), numbers(0.05, 0.95), numbers(0, 1), LEAD_TIMES)
@example(0.1, 0.72, 0.0, 3)
@example(0.01, 0.75, 0.0, 100)
def test_the_damped_trend_in_its_avoidance_region(phi, across, down, tp):
    edge = (phi - 1) / phi
    alpha, beta = across * edge, edge + down * (papers.lowest_avoiding_beta(phi, tp) - edge)
    forecast = {"kind": "damped_trend", "alpha": alpha, "beta": beta, "phi": phi}
    if not cs.damped_trend.is_stable(alpha, beta, phi):
        return
    exact = shop(forecast=forecast, lead_time=tp)
    expected = abs(papers.damped_trend_orders(np.exp(1j * WAVES), alpha, beta, phi, tp))
    assert exact.frequency_response("shop", WAVES)["order"].tolist() == exactly(expected)
    assert exact.stable
    if down == 0:
        assert exact.poles("shop").tolist() == exactly([(1 - alpha) * phi])
        middles = np.exp(1j * np.pi * (np.arange(4000) + 0.5) / 4000)
        power = abs(papers.damped_trend_orders(middles, alpha, beta, phi, tp)) ** 2
        assert exact.summary.loc["shop", "bullwhip"] == exactly(power.mean())


@given(numbers(-0.9, 0.9), numbers(-0.45, 0.45), numbers(-0.45, 0.45), st.integers(0, 1))
def test_variance_difference_of_out_with_mmse(ar, ma1, ma2, differences):
    from scipy.signal import lfilter

    demand = {"kind": "arima", "mean": 50, "sd": 2, "ar": [ar], "ma": [ma1, ma2]}
    scenario = one_stage({**demand, "differences": differences}, linear=True, forecast="mmse")
    impulse = lfilter([1, ma1, ma2], [1, -ar], np.eye(1, 20)[0])
    impulse = impulse.cumsum() if differences else impulse
    found = cs.analyze(scenario).variance_difference("shop", [0, 1, 6])["variance_difference"]
    expected = [4 * papers.variance_difference(impulse, tp) for tp in (0, 1, 6)]
    assert found.tolist() == pytest.approx(expected, rel=1e-9, abs=1e-11)
