"""Rules that users define, on the events engine."""

import pickle
from typing import Literal

import pandas as pd
import pytest
from pydantic import ValidationError, field_validator
from pydantic_core import PydanticCustomError

import chainsim as cs
from tests.builders import column, one_stage

DEMAND = [10, 10, 30, 10, 10, 10]


class Careful(cs.Policy):
    kind: Literal["careful"] = "careful"
    step: float

    def order(self, seen):
        return seen.forecast[1] + cs.minimum(seen.gap, self.step)


class Branching(cs.Policy):
    kind: Literal["branching"] = "branching"

    def order(self, seen):
        return 25 if seen.net_stock < 0 else 10


class Peak(cs.Forecast):
    kind: Literal["peak"] = "peak"

    def update(self, state, demand):
        return (cs.maximum(state[0], demand),)


@pytest.mark.parametrize("policy", [{"kind": "careful", "step": 8}, Careful(step=8)])
def test_defining_a_policy_makes_its_kind_known(policy):
    assert column(one_stage(DEMAND, policy=policy), "order") == [10, 10, 18, 18, 14, 10]


def test_a_policy_may_branch():
    assert column(one_stage(DEMAND, policy="branching"), "order") == [10, 10, 25, 25, 10, 10]


def test_a_forecast_needs_only_its_update():
    assert column(one_stage(DEMAND, forecast="peak"), "forecast") == [10, 10, 30, 30, 30, 30]


def test_its_parameters_are_checked_like_any_other():
    with pytest.raises(cs.ChainsimError, match="Did you mean 'step'"):
        one_stage(DEMAND, policy={"kind": "careful", "stp": 8})


def test_a_built_in_kind_cannot_be_taken_over():
    with pytest.raises(cs.ChainsimError, match="built in"):

        class Impostor(cs.Policy):
            kind: Literal["out"] = "out"


def test_a_policy_that_returns_nothing_is_named():
    class Forgetful(cs.Policy):
        kind: Literal["forgetful"] = "forgetful"

        def order(self, seen):
            return None

    with pytest.raises(cs.ChainsimError, match=r"shop.*forgetful.*None"):
        cs.simulate(one_stage(DEMAND, policy="forgetful"))


def test_a_policy_without_its_method_is_refused_with_the_scenario():
    class Idle(cs.Policy):
        kind: Literal["idle"] = "idle"

    with pytest.raises(cs.ChainsimError, match=r"shop\.policy.*order\(self, seen\)"):
        one_stage(DEMAND, policy="idle")


@pytest.mark.parametrize("caught", [cs.ChainsimError, ValidationError, ValueError])
def test_a_rule_built_with_bad_parameters_says_what_to_do(caught):
    with pytest.raises(caught, match=r"^Careful\.step: found the text 'x'\. Give a number\.$") as e:
        Careful(step="x")
    for error in (e.value, pickle.loads(pickle.dumps(e.value))):
        assert [(f["type"], f["loc"]) for f in error.errors()] == [("float_type", ("step",))]


def test_a_rule_s_own_checks_are_passed_on():
    class Picky(Careful):
        kind: Literal["picky"] = "picky"

        @field_validator("step")
        @classmethod
        def _check(cls, step):
            raise PydanticCustomError("odd", "{step} is odd", {"step": step})

    with pytest.raises(cs.ChainsimError, match=r"Picky\.step: found 3\. 3\.0 is odd") as e:
        Picky(step=3)
    assert e.value.errors()[0]["type"] == "odd"
    with pytest.raises(cs.ChainsimError, match=r"Picky: `step` is missing"):
        Picky()


class Integrating(cs.Policy):
    """Order the forecast plus a share of all the gaps so far."""

    kind: Literal["integrating"] = "integrating"
    share: float = 0.25

    def start_state(self, level):
        return (0.0,)

    def update_state(self, state, seen):
        return (state[0] + seen.gap,)

    def order(self, seen):
        return seen.forecast[1] + seen.gap / 2 + self.share * seen.state[0]


SETTLING = [25, 18.75, 13.4375, 9.921875]
"""Its orders for gaps of 20, 5, −3.75 and −7.1875."""


def test_a_policy_keeps_a_state():
    assert column(one_stage(DEMAND, policy="integrating"), "order") == [10, 10, *SETTLING]


def test_a_policy_s_state_goes_into_its_projection_and_no_further():
    guided = one_stage(DEMAND, policy="integrating", guidance={"kind": "projected", "horizon": 3})
    sent = cs.simulate(guided).schedules
    assert sent.query("issued == 3").quantity.tolist() == SETTLING
    assert sent.query("issued == due").quantity.tolist()[2:] == SETTLING


class Nearsighted(cs.Policy):
    """APIOBPCS, with what is on order added up from its arrivals."""

    kind: Literal["nearsighted"] = "nearsighted"

    def order(self, seen):
        on_order = seen.arriving.total(1, seen.lead_time + 1)
        return seen.forecast[1] - seen.net_stock / 4 + (seen.lead_time * 10 - on_order) / 2


def test_state_and_arrivals_are_analyzed_exactly():
    demand = {"kind": "normal", "mean": 10, "sd": 1}
    shop = one_stage(demand, policy="integrating", linear=True, lead_time=2, order_delay=1)
    # Orders answer an impulse in demand with (3z − 2)z / (4z² − 5z + 2), whose squares add up so.
    assert cs.analyze(shop).summary.bullwhip.item() == pytest.approx(9 / 11)
    own, known = (
        cs.analyze(shop.replace({"shop.policy": policy})).summary
        for policy in ("nearsighted", {"kind": "apiobpcs", "tn": 4, "tw": 2})
    )
    pd.testing.assert_frame_equal(own, known)


def test_fields_named_as_a_forecast_s_methods_are_a_policy_s_own():
    class Late(cs.Policy):
        kind: Literal["late"] = "late"
        start: int
        update: float
        expedite: bool = True

        def order(self, seen):
            return cs.where(seen.period >= self.start, self.update, 0)

    assert column(one_stage([1, 1], policy=Late(start=2, update=3)), "order") == [0, 3]


def test_a_state_that_is_no_tuple_is_named():
    class Bare(Integrating):
        kind: Literal["bare"] = "bare"

        def start_state(self, level):
            return 0.0

    with pytest.raises(cs.ChainsimError, match=r"Bare: start_state\(\) returned 0\.0"):
        cs.simulate(one_stage(DEMAND, policy="bare"))


def test_a_changed_scenario_takes_up_a_class_that_was_defined_again():
    def define(amount):
        class Again(cs.Policy):
            kind: Literal["again"] = "again"

            def order(self, seen):
                return amount

    define(1)
    shop = one_stage([5], policy="again")
    define(2)
    assert (column(shop, "order"), column(shop.replace({"seed": 1}), "order")) == ([1], [2])
