"""Forecasts against statsmodels and against their definitions."""

import numpy as np
import pytest

import chainsim as cs
from tests.builders import column, one_stage

AHEAD = 7
LEVEL = 50.0
DEMAND = LEVEL + np.random.default_rng(5).normal(0, 4, 60).cumsum() / 3 + np.tile([3, -1, -2], 20)

pytestmark = pytest.mark.filterwarnings("ignore:.*(frequency|onvergence|invertible)")


def forecast_paths(forecast, demand=DEMAND):
    """Return F[1] … F[AHEAD] of each period. With no lead time, Ô[j] is F[j + 1]."""
    run = cs.simulate(
        one_stage(
            {"kind": "series", "values": demand, "start": LEVEL},
            forecast=forecast,
            guidance={"kind": "demand_forecast", "horizon": AHEAD - 1},
            linear=True,
        )
    )
    later = run.schedules.query("due > issued").quantity.to_numpy().reshape(len(demand), -1)
    return np.column_stack([run.history.forecast, later])


def assert_agrees(paths, fitted):
    np.testing.assert_allclose(paths[:-1, 0], fitted.fittedvalues[1:], rtol=1e-10)
    np.testing.assert_allclose(paths[-1], fitted.forecast(AHEAD), rtol=1e-10)


@pytest.fixture(scope="module")
def tsa():
    return pytest.importorskip("statsmodels.tsa.api")


@pytest.mark.slow
def test_exponential_smoothing_agrees_with_statsmodels(tsa):
    model = tsa.SimpleExpSmoothing(DEMAND, initialization_method="known", initial_level=LEVEL)
    fitted = model.fit(smoothing_level=0.25, optimized=False)
    assert_agrees(forecast_paths({"kind": "exponential_smoothing", "alpha": 0.25}), fitted)
    assert_agrees(forecast_paths({"kind": "exponential_smoothing", "age": 3}), fitted)


@pytest.mark.parametrize("phi", [None, 0.85])
def test_trends_agree_with_statsmodels(tsa, phi):
    fitted = tsa.Holt(
        DEMAND,
        damped_trend=phi is not None,
        initialization_method="known",
        initial_level=LEVEL,
        initial_trend=0,
    ).fit(smoothing_level=0.4, smoothing_trend=0.2, damping_trend=phi, optimized=False)
    forecast = {"kind": "damped_trend" if phi else "holt", "alpha": 0.4, "beta": 0.2, "phi": phi}
    assert_agrees(forecast_paths(forecast), fitted)


@pytest.mark.parametrize("season_length", [3, 12])
def test_holt_winters_agrees_with_statsmodels(tsa, season_length):
    alpha, beta, gamma = 0.3, 0.1, 0.2
    model = tsa.ETSModel(
        DEMAND,
        trend="add",
        seasonal="add",
        seasonal_periods=season_length,
        initialization_method="known",
        initial_level=LEVEL,
        initial_trend=0,
        initial_seasonal=np.zeros(season_length),
    )
    forecast = {"alpha": alpha, "beta": beta, "gamma": gamma, "season_length": season_length}
    paths = forecast_paths({"kind": "holt_winters", **forecast})
    # The state-space form's trend gain is αβ.
    assert_agrees(paths, model.smooth([alpha, alpha * beta, gamma]))


@pytest.mark.parametrize(
    ("ar", "ma", "differences"),
    [([0.6], [], 0), ([-0.5, 0.2], [0.4], 0), ([], [0.5, -0.2], 0), ([0.5], [-0.4, 0.1], 1)],
)
def test_mmse_agrees_with_statsmodels(tsa, ar, ma, differences):
    model = tsa.SARIMAX(DEMAND - LEVEL, order=(len(ar), differences, len(ma)))
    expected = LEVEL + model.filter([*ar, *ma, 1.0]).forecast(AHEAD)
    forecast = {"kind": "mmse", "mean": LEVEL, "ar": ar, "ma": ma, "differences": differences}
    # The two start differently, and have forgotten that by the last period.
    np.testing.assert_allclose(forecast_paths(forecast)[-1], expected, rtol=1e-7)


def test_mmse_fits_a_series_and_says_so(tsa):
    run = cs.simulate(one_stage(DEMAND, forecast="mmse"))
    expected = DEMAND.mean() + tsa.acf(DEMAND, nlags=1)[1] * (DEMAND - DEMAND.mean())
    np.testing.assert_allclose(run.history.forecast, expected)
    assert any("fitted to the whole demand series" in note for note in run.notes)


def test_mmse_errors_are_the_demand_s_own_noise():
    noise = {"mean": 40, "sd": 2}
    arima = {"kind": "arima", "ar": [0.7], "ma": [0.3], "differences": 1, **noise}
    history = cs.simulate(one_stage(arima, forecast="mmse", linear=True, periods=80)).history
    shocks = np.array(column(one_stage({"kind": "normal", **noise}, periods=80), "demand")) - 40
    errors = history.demand.to_numpy()[1:] - history.forecast.to_numpy()[:-1]
    np.testing.assert_allclose(errors, shocks[1:], atol=1e-9)


def test_moving_average_starts_full_of_the_starting_level():
    paths = forecast_paths({"kind": "moving_average", "window": 4})
    expected = np.convolve([LEVEL] * 3 + list(DEMAND), [0.25] * 4, mode="valid")
    np.testing.assert_allclose(paths, np.tile(expected[:, None], AHEAD))


def test_perfect_sees_the_future_and_then_holds_the_last_value():
    paths = forecast_paths("perfect", [1, 2, 3, 4])
    assert paths[:, :3].tolist() == [[2, 3, 4], [3, 4, 4], [4, 4, 4], [4, 4, 4]]


@pytest.mark.parametrize(("debias", "factor"), [(False, 1), (True, 0.75)])
def test_croston_divides_size_by_interval(debias, factor):
    paths = forecast_paths({"kind": "croston", "alpha": 0.5, "debias": debias}, [0, 0, 10, 0, 20])
    np.testing.assert_allclose(paths[:, 0], factor * np.array([50, 50, 30 / 2, 30 / 2, 25 / 2]))


@pytest.mark.parametrize(
    "forecast",
    [
        {"kind": "exponential_smoothing", "alpha": 2},
        {"kind": "exponential_smoothing", "alpha": -0.1},
        {"kind": "exponential_smoothing", "age": -0.5},
        {"kind": "holt", "alpha": 1.5, "beta": 1},
        {"kind": "damped_trend", "alpha": -3, "beta": 0.5, "phi": 0.5},
        {"kind": "holt_winters", "alpha": 0.2, "beta": 1, "gamma": 0.7, "season_length": 12},
        {"kind": "mmse", "ma": [1.5]},
    ],
)
def test_an_unstable_forecast_is_refused_with_its_stable_range(forecast):
    with pytest.raises(cs.ChainsimError, match=r"shop\.forecast: .*stable range is"):
        one_stage([1, 2], forecast=forecast)


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0.3), (-4, -9), (-5.695, -12.13)])
def test_the_papers_unusual_damped_trends_are_allowed(alpha, beta):
    paths = forecast_paths({"kind": "damped_trend", "alpha": alpha, "beta": beta, "phi": 0.1})
    assert np.abs(paths - LEVEL).max() < 100
