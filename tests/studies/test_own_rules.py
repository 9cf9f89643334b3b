"""Rules that users define, on the events engine."""

import pickle
from typing import Literal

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
