"""Formulas from the tape, against those in the papers."""

import sys

import pytest

import chainsim as cs
from tests import closed_forms as papers
from tests.builders import one_stage

sympy = pytest.importorskip("sympy")
z, ti, age, tn, tw, ar1 = sympy.symbols("z ti age tn tw ar1")
NOISE = {"kind": "normal", "mean": 100, "sd": 2}
AGED = {"kind": "exponential_smoothing", "age": 8}


def shop(**settings):
    return cs.analyze(one_stage(NOISE, linear=True, **settings))


def same(found, expected):
    return sympy.cancel(found - expected) == 0


@pytest.mark.parametrize("tp", [0, 1, 5])
def test_pout(tp):
    found = shop(policy={"kind": "pout", "ti": 2}).formulas("shop", tp)
    assert found.bullwhip == 1 / (2 * ti - 1)
    assert same(found.nsamp, papers.pout_nsamp(ti, tp))
    assert same(found.order, z / (ti * z - ti + 1))
    assert "bullwhip = 1/(2*ti - 1)" in repr(found) and r"\frac" in found._repr_latex_()


@pytest.mark.parametrize("tp", [0, 3, 10])
def test_dejonckheere_eq_17(tp):
    found = shop(forecast=AGED, safety_periods=1, lead_time=tp).formulas("shop")
    assert same(found.bullwhip, papers.smoothing_bullwhip(age, tp))


@pytest.mark.slow
def test_dejonckheere_eq_29():
    exact = shop(forecast=AGED, safety_periods=1, policy={"kind": "apiobpcs", "tn": 4, "tw": 4})
    assert same(exact.formulas("shop", 1).order, papers.smoothing_rule_orders(z, age, tn, tw, 1))


def test_li_and_disney_under_their_own_demand():
    exact = cs.analyze(papers.two_echelons(0.4, 2.5, 2, 1, "proportional", horizon=3))
    found = exact.formulas("retailer", correlated=True)
    assert same(found.bullwhip, papers.retailer_orders(ar1, ti, 2) * (1 - ar1**2))
    assert same(found.nsamp, papers.retailer_stock(ar1, ti, 2) * (1 - ar1**2))
    with pytest.raises(cs.ChainsimError, match="looks beyond its own demand"):
        exact.formulas("manufacturer")


@pytest.mark.parametrize(
    "forecast",
    [
        {"kind": "damped_trend", "alpha": -6.5, "beta": -9, "phi": 0.1},
        {"kind": "moving_average", "window": 5},
        "perfect",
    ],
)
def test_with_numbers_put_in_they_give_the_summary(forecast):
    exact = shop(forecast=forecast, lead_time=2, order_delay=1, policy={"kind": "pout", "ti": 3})
    found = exact.formulas("shop", symbols=["ti"])
    for measure in ("bullwhip", "nsamp"):
        value = float(getattr(found, measure).subs(ti, 3))
        assert value == pytest.approx(exact.summary.loc["shop", measure], rel=1e-9, abs=1e-12)


def test_names_that_two_rules_share_are_told_apart():
    policy = {"kind": "sterman", "alpha": 2.5, "beta": 1, "desired_stock": 9}
    exact = shop(policy=policy, forecast={"kind": "exponential_smoothing", "alpha": 0.3})
    names = {str(symbol) for symbol in exact.formulas("shop").bullwhip.free_symbols}
    assert names == {"policy_alpha", "forecast_alpha"}
    assert exact.formulas("shop", symbols=[]).bullwhip == sympy.oo
    with pytest.raises(cs.ChainsimError, match="no parameter 'alpha'"):
        exact.formulas("shop", symbols=["alpha"])


def test_without_sympy_the_message_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(cs.ChainsimError, match=r'pip install "\.\[symbolic\]"'):
        shop().formulas("shop")
