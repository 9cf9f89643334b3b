"""Kinds that installed packages offer, so that a scenario file can name them and run no code."""

from importlib.metadata import EntryPoint, entry_points
from typing import Any

GROUP = "chainsim.kinds"
"""In this group an entry point's name is a kind, and its object the class that defines it."""


def offered_kinds() -> list[str]:
    return sorted({entry.name.lower() for entry in entry_points(group=GROUP)})


def load_kind(kind: str, family: type[Any]) -> type[Any] | None:
    """Import the class of that kind and family, if a package offers one. Import no others."""
    entries = [entry for entry in entry_points(group=GROUP) if entry.name.lower() == kind]
    rules = {_load(entry): entry for entry in entries}
    fitting = [rule for rule in rules if issubclass(rule, family)]
    if len(fitting) > 1:
        packages = " and ".join(_package(rules[rule]) for rule in fitting)
        raise ValueError(f"the kind '{kind}' is offered by {packages}. Uninstall all but one.")
    if rules and not fitting:
        rule, entry = rules.popitem()
        raise ValueError(
            f"the kind '{kind}' of {_package(entry)} is not a {family.__name__.lower()}: "
            f"class {rule.__name__} does not derive from chainsim.{family.__name__}."
        )
    return fitting[0] if fitting else None


def _load(entry: EntryPoint) -> type[Any]:
    plugin = f"the plug-in {_package(entry)} offers the kind '{entry.name}' as {entry.value}"
    try:
        rule = entry.load()
    except Exception as error:
        raise ValueError(
            f"{plugin}, which failed to load with {type(error).__name__}: {error}. Mend or "
            "reinstall it."
        ) from error
    field = getattr(rule, "model_fields", {}).get("kind") if isinstance(rule, type) else None
    if field is None or str(field.default).lower() != entry.name.lower():
        raise ValueError(
            f"{plugin}, which is not a class of that kind. Name the entry point after the `kind` "
            "of the class that it points to."
        )
    loaded: type[Any] = rule
    return loaded


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module
