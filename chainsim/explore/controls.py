"""Which of a scenario's settings get a slider or a list, and over what range."""

import inspect
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from chainsim.model.chain import Chain
from chainsim.model.guidance import fences_of
from chainsim.model.names import path_to
from chainsim.model.policies import Policy, traits_of
from chainsim.model.rule import Rule, is_built_in, kinds_of, rates_weighed_by, unused_parameters
from chainsim.model.settings import StageSettings
from chainsim.scenario.plain import FAMILIES

Value = float | str
NO_RULE, VARIES = "none", "varies"
RULES: dict[str, dict[str, dict[str, float]]] = {
    "policy": {
        "out": {},
        "pout": {"ti": 2},
        "apiobpcs": {"tn": 4, "tw": 4},
        "pass_through": {},
    },
    "forecast": {
        "mean": {},
        "naive": {},
        "moving_average": {"window": 8},
        "exponential_smoothing": {"alpha": 0.3},
        "damped_trend": {"alpha": 0.3, "beta": 0.1, "phi": 0.9},
    },
    "guidance": {NO_RULE: {}, "demand_forecast": {}, "proportional": {}, "projected": {}},
}
"""The kinds offered beside a stage's own, with the parameters that each starts from."""

_MOST_RESOURCES = 8
_NEVER = ("kind", "name", "supplier", "initial", "fixed_orders", "values", "season", "differences")
_SPANS = {
    **dict.fromkeys(("ti", "tn", "tw"), (0.4, 10)),
    **dict.fromkeys(("alpha", "beta", "gamma", "phi", "fail", "recover"), (0, 1)),
    "yield.mean": (0.5, 1),
    **dict.fromkeys(("ar", "ma"), (-0.95, 0.95)),
    **dict.fromkeys(("lead_time", "order_delay", "frozen", "safety_lead_time"), (0, 8)),
    **dict.fromkeys(("window", "horizon"), (1, 26)),
    "cover": (1, 13),
    "frequency": (0.05, 3.1),
    "safety_periods": (0, 4),
}
"""The ranges of settings that do not grow with the size of demand."""


@dataclass(frozen=True)
class Control:
    path: str
    key: str
    """The path within its stage, such as `policy.ti`."""
    value: Value
    """A slider's is text where it is "optimal", or varies among the stages."""
    start: Value | None
    """The value before any move; None for a parameter that the rule has only just asked for."""
    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = 0
    step: float = 0
    meaning: str = ""
    is_moved: bool = False
    is_used: bool = True
    """False where the stage's rules have no use for the setting, which is then left out."""
    among: tuple[Value, ...] = ()
    """Where it varies: the least and greatest number, and each word."""


def stage_controls(chain: Chain, number: int, values: Mapping[str, Value]) -> list[Control]:
    """Return a stage's controls, with `values` by key. These need not make a valid scenario."""
    return [_at(control, values.get(control.key)) for control in _of_stage(chain, number, values)]


def shared_controls(chain: Chain, values: Mapping[str, Value]) -> list[Control]:
    """Return the controls of the demand and the resources that stages share."""
    level = float(max((chain.stages[market].level for market in chain.markets), default=1))
    demand = chain.settings.demand
    capacities = [
        _slider(f"resource.{place}.capacity", f"{each.name} capacity", "", each.capacity, level)
        for place, each in enumerate(chain.settings.resource[:_MOST_RESOURCES])
    ]
    controls = [*(_within(demand, "demand", "demand", level) if demand else ()), *capacities]
    return [_at(control, values.get(control.key)) for control in controls]


def of_every_stage(stages: Sequence[Mapping[str, Control]]) -> list[Control]:
    """Return one control for each key that all the stages have."""
    keys = [key for key in stages[0] if all(key in controls for controls in stages)]
    merged = {key: _merged([controls[key] for controls in stages]) for key in keys}
    # Two kinds may share a parameter's name and not its meaning.
    unlike = tuple(f"{family}." for family in RULES if merged[family].among)
    return [control for key, control in merged.items() if not key.startswith(unlike)]


def starting_rule(settings: StageSettings, family: str, kind: Value | None) -> Rule | None:
    """Return the rule that a choice of kind starts from: for its own kind, the stage's own."""
    own: Rule | None = getattr(settings, family)
    if kind in (None, _kind(own)):
        return own
    if kind == NO_RULE:
        return None
    # A contract's fences hold whatever the kind, and have no control to put them back with.
    fences = fences_of(settings.guidance) if family == "guidance" else ()
    kept = {"flexibility": fences} if fences else {}
    rule: Rule = kinds_of(FAMILIES[family])[str(kind)](**RULES[family][str(kind)], **kept)
    return rule


def _kind(rule: Rule | None) -> str:
    return NO_RULE if rule is None else rule.kind


def _at(control: Control, value: Value | None) -> Control:
    """Put a value on a control, whose range stays as it is unless the value lies beyond it."""
    if value is None or value == control.value:
        return control
    if isinstance(value, str) or control.choices:
        return replace(control, value=value, is_moved=True)
    low, high = min(control.low, value), max(control.high, value)
    return replace(control, value=value, is_moved=True, low=low, high=high)


def _merged(controls: list[Control]) -> Control:
    first, values = controls[0], list(dict.fromkeys(c.value for c in controls))
    numbers = [value for value in values if not isinstance(value, str)]
    ends = sorted({min(numbers), max(numbers)}) if numbers else []
    return replace(
        first,
        path=f"*.{first.key}",
        value=VARIES if values[1:] else first.value,
        start=VARIES if len({c.start for c in controls}) > 1 else first.start,
        among=(*ends, *(v for v in values if isinstance(v, str))) if values[1:] else (),
        choices=tuple(kind for kind in first.choices if all(kind in c.choices for c in controls)),
        low=min(c.low for c in controls),
        high=max(c.high for c in controls),
        step=min(c.step for c in controls),
        is_moved=any(c.is_moved for c in controls),
    )


def _of_stage(chain: Chain, number: int, values: Mapping[str, Value]) -> Iterator[Control]:
    settings, level = chain.settings.stage[number], float(chain.stages[number].level)
    start, rates, has_own_level = path_to(settings.name), list[str](), False
    for family, offered in RULES.items():
        own, path = _kind(getattr(settings, family)), f"{start}.{family}"
        yield Control(path, family, own, own, tuple(dict.fromkeys([own, *offered])))
        if (rule := starting_rule(settings, family, values.get(family))) is None:
            continue
        names = [name for name in type(rule).model_fields if f"{family}.{name}" in values]
        now = rule.model_copy(update={name: values[f"{family}.{name}"] for name in names})
        rates += rates_weighed_by(now)
        has_own_level |= isinstance(rule, Policy) and traits_of(rule).has_own_level
        unused = [f"{family}.{name}" for name in unused_parameters(now)]
        for control in _within(rule, path, family, level):
            yield replace(control, is_used=False) if control.key in unused else control
    given = [key for key in type(settings).model_fields if key in settings.model_fields_set]
    for key in dict.fromkeys(["lead_time", "safety_stock", *given]):
        if key not in RULES:
            is_unused = has_own_level and key in ("safety_stock", "safety_periods")
            for control in _of_key(settings, key, f"{start}.{key}", key, level):
                yield replace(control, is_used=False) if is_unused else control
    for rate in rates:
        if rate not in settings.costs.model_fields_set:
            yield from _of_key(
                settings.costs, rate, f"{start}.costs.{rate}", f"costs.{rate}", level
            )


def _within(table: BaseModel, path: str, key: str, level: float) -> Iterator[Control]:
    """All of a rule's parameters get a control; other keys only where they are given."""
    is_decision = isinstance(table, Rule) and key in RULES
    for name in type(table).model_fields:
        if name in table.model_fields_set or is_decision:
            meaning = _meaning(type(table), name) if is_decision else ""
            for control in _of_key(table, name, f"{path}.{name}", f"{key}.{name}", level):
                yield replace(control, meaning=meaning)


@cache
def _meaning(rule: type, name: str) -> str:
    """Return the first sentence of the docstring below a parameter, which Python drops."""
    for owner in rule.__mro__:
        with suppress(OSError, TypeError):  # A class may have no source.
            found = re.search(rf'\n +{name}: .*\n +"""(.+?\.)[ "\n]', inspect.getsource(owner))
            if found:
                return found[1].replace("`", "")
    return ""


def _of_key(table: BaseModel, name: str, path: str, key: str, level: float) -> Iterator[Control]:
    value, field = getattr(table, name), type(table).model_fields[name]
    if name in _NEVER or isinstance(value, bool):
        return
    if isinstance(value, BaseModel):
        yield from _within(value, path, key, level)
    elif isinstance(value, list) and name in _SPANS:
        for place, term in enumerate(value[:3]):
            yield _slider(f"{path}.{place}", f"{key}.{place}", name, term, level)
    elif get_origin(field.annotation) is Literal:
        yield Control(path, key, value, value, get_args(field.annotation))
    elif value is None and field.examples and isinstance(table, Rule) and is_built_in(table):
        yield replace(_slider(path, key, name, field.examples[0], level), start=None)
    elif isinstance(value, int | float) or value == "optimal":
        yield _allowed(_slider(path, key, name, value, level), field)


def _allowed(slider: Control, field: FieldInfo) -> Control:
    """Bring a slider's ends within the bounds that its setting declares."""
    low, high, step = slider.low, slider.high, slider.step
    for bound in field.metadata:
        if (above := getattr(bound, "gt", None)) is not None:
            low = max(low, above + step)
        if (below := getattr(bound, "lt", None)) is not None:
            high = min(high, below - step)
        low, high = max(low, getattr(bound, "ge", low)), min(high, getattr(bound, "le", high))
    if not isinstance(slider.value, str):
        low, high = min(low, slider.value), max(high, slider.value)
    return replace(slider, low=round(low, 12), high=round(high, 12))


def _slider(path: str, key: str, name: str, value: Any, level: float) -> Control:
    size = 0 if isinstance(value, str) else value
    name = key if key in _SPANS else name
    low, high = _SPANS.get(name) or (0, 3 * abs(size or level or 1))
    if not low <= size <= high and name in _SPANS:
        low, high = min(low, 2 * size), max(high, 2 * size)
    low = min(low, 2 * size) if size < 0 else low
    digits = 0 if isinstance(value, int) else -math.floor(math.log10((high - low) / 50))
    low, high = round(low, digits), round(high, digits)
    return Control(path, key, value, value, (), low, high, 10**-digits)
