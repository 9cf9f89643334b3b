"""A scenario with its controls moved.

A case holds each stage's values apart, and nothing else. The controls, the scenario that is run or
downloaded and the address are all read from those, so they cannot differ.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from chainsim.errors import ChainsimError
from chainsim.explore.controls import (
    RULES,
    Control,
    Value,
    of_every_stage,
    shared_controls,
    stage_controls,
    starting_rule,
)
from chainsim.model.names import path_to, split_path
from chainsim.scenario.paths import parse_value
from chainsim.scenario.plain import FAMILIES
from chainsim.scenario.scenario import Scenario, chain_of

SHARED = ""
"""Stands for a stage's name where a control belongs to no stage."""
_MOST_WORDS = 6


class Case:
    """An address may come from anyone, so its `settings` can move the controls and do no more.

    `*` is every stage that has the control, and one stage's setting outweighs it.
    """

    def __init__(self, name: str, base: Scenario, settings: Mapping[str, str]) -> None:
        self.name, self.base = name, base
        self._chain = chain_of(base)
        self._numbers = {stage: number for number, stage in enumerate(base.stages)}
        self._values: dict[str, dict[str, Value]] = defaultdict(dict)
        self._controls: dict[str, dict[str, Control]] = {}
        for turn in sorted(set(map(_turn, settings))):
            paths = [path for path in settings if _turn(path) == turn]
            for path in sorted(paths, key=lambda path: not path.startswith("*.")):
                if not (found := self._find(path)):
                    raise ChainsimError(f"{path}: this scenario has no such control. Start again.")
                for owner, control in found.items():
                    self._values[owner][control.key] = _read(control, path, settings[path])
            self._controls.clear()
        self.left_out = [p for p in settings if not any(c.is_used for c in self._find(p).values())]
        """The paths of the settings that the rules have no use for."""
        for owner in list(self._values):
            self._tidy(owner)

    def move(self, path: str, text: str) -> None:
        """Move a control, or with no text move it back. Other settings stay while they have a use.

        A control may have gone while the move was on its way, and then nothing happens.
        """
        for owner, control in self._find(path).items():
            value = _read(control, path, text) if text else control.start
            if control.key in RULES and value != control.value:
                self._forget_parameters(owner, control.key)
            if value is None:
                self._values[owner].pop(control.key, None)
            else:
                self._values[owner][control.key] = value
            self._tidy(owner)

    def controls(self, stage: str) -> list[Control]:
        """Return the controls of a stage, of `*` or of `SHARED`."""
        if stage == "*":
            return of_every_stage([self._used(name) for name in self._numbers])
        return list(self._used(stage).values())

    def scenario(self) -> Scenario:
        changes: dict[str, Any] = {}
        for owner in [owner for owner, values in self._values.items() if values]:
            for control in self._all(owner).values():
                if not control.is_used:
                    changes |= {control.path: None} if control.start else {}
                elif control.key in RULES and control.is_moved:
                    own = self._chain.settings.stage[self._numbers[owner]]
                    changes[control.path] = starting_rule(own, control.key, control.value)
                elif control.value != control.start:
                    changes[control.path] = control.value
        return self.base.replace(changes) if changes else self.base

    def settings(self) -> dict[str, str]:
        """Return the settings of an address that gives this case, with `*` where it is shorter."""
        moved: dict[str, dict[str, Value]] = defaultdict(dict)
        for stage in self._numbers:
            for key, value in self._values[stage].items():
                moved[key][self._all(stage)[key].path] = value
        settings = {self._all(SHARED)[k].path: value for k, value in self._values[SHARED].items()}
        for key, apart in moved.items():
            if len(apart) > 1:
                ((usual, _),) = Counter(apart.values()).most_common(1)
                found = self._find(f"*.{key}").values()
                others = {c.path: c.value for c in found if c.is_used and c.value != usual}
                if len(others) + 1 < len(apart) and all(_takes(c, usual) for c in found):
                    apart = {f"*.{key}": usual, **others}
            settings |= apart
        return {path: str(value) for path, value in settings.items()}

    @property
    def words(self) -> str:
        """What was changed, or nothing."""
        changes = [f"{path} = {text}" for path, text in self.settings().items()]
        more = f" and {len(changes) - _MOST_WORDS:,} more" if changes[_MOST_WORDS:] else ""
        return ", ".join(changes[:_MOST_WORDS]) + more

    def _all(self, owner: str) -> dict[str, Control]:
        if owner not in self._controls:
            if owner == SHARED:
                controls = shared_controls(self._chain, self._values[owner])
            else:
                number = self._chain.number_of(owner)
                controls = stage_controls(self._chain, number, self._values[owner])
            self._controls[owner] = {control.key: control for control in controls}
        return self._controls[owner]

    def _used(self, owner: str) -> dict[str, Control]:
        return {key: control for key, control in self._all(owner).items() if control.is_used}

    def _find(self, path: str) -> dict[str, Control]:
        """Return the controls that a path names, by their owner."""
        if shared := [c for c in self._all(SHARED).values() if c.path == path]:
            return {SHARED: shared[0]}
        head = split_path(path)[0]
        key = path.removeprefix(f"{path_to(head)}.")
        stages = [stage for stage in self._numbers if head in ("*", stage)]
        return {stage: self._all(stage)[key] for stage in stages if key in self._all(stage)}

    def _forget_parameters(self, stage: str, family: str) -> None:
        """A rule's parameters go with it, but for those of every kind, such as a horizon."""
        own = stage_controls(self._chain, self._numbers[stage], {})
        before = {control.key: control for control in own} | self._all(stage)
        common = [f"{family}.{name}" for name in FAMILIES[family].model_fields]
        values = {k: v for k, v in self._values[stage].items() if not k.startswith(f"{family}.")}
        self._values[stage] = values | {key: before[key].value for key in common if key in before}

    def _tidy(self, owner: str) -> None:
        """Keep only the values that change something."""
        self._controls.pop(owner, None)
        self._values[owner] = {key: c.value for key, c in self._used(owner).items() if c.is_moved}
        self._controls.pop(owner)


def _turn(path: str) -> int:
    """Kinds decide which parameters there are, and those which other controls, so they go first."""
    keys = split_path(path)[1:]
    return min(len(keys), 2) if keys and keys[0] in RULES else 3


def _takes(control: Control, value: Any) -> bool:
    if control.choices:
        return value in control.choices
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return bool(abs(value) < 1e100 if is_number else value == control.start)


def _read(control: Control, path: str, text: str) -> Value:
    value: Value = text if text in control.choices else parse_value(text)
    if not _takes(control, value):
        choices = ", ".join(map(str, control.choices))
        advice = f"Choose from: {choices}" if choices else "Give a number"
        raise ChainsimError(f"{path}: found {text!r:.40}. {advice}.")
    return value
