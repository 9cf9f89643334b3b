"""Getting users' own rule classes to another process, which cannot import a notebook or script."""

import pickle
import sys
from collections.abc import Iterable
from functools import lru_cache
from io import BytesIO
from threading import Lock
from typing import Any

import cloudpickle

from chainsim.errors import ChainsimError
from chainsim.model.rule import Rule
from chainsim.scenario.scenario import Scenario, settings_of
from chainsim.studies.sweep.pieces import Finished, Piece, run_piece
from chainsim.version import __version__

_LOCK = Lock()


def own_rules(scenario: Scenario) -> list[type]:
    settings = settings_of(scenario)
    rules = [r for s in settings.stage for r in (s.policy, s.forecast, s.guidance, s.demand)]
    return [type(rule) for rule in (settings.demand, *rules) if rule and not rule._is_built_in()]


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and issubclass(thing, Rule) and reduced is not NotImplemented:
            # A class is rebuilt empty and filled in later. Meanwhile it must claim no kind.
            namespace = next(part for part in reduced[1] if isinstance(part, dict))
            namespace.update(kind=None, __annotations__={"kind": Any})
        return reduced


def pack_rules(rules: Iterable[type]) -> bytes:
    """Return the classes with their code, even those of a module that only we can import."""
    rules = list(rules)
    names = {base.__module__ for rule in rules for base in rule.__mro__ if issubclass(base, Rule)}
    names -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    modules = [sys.modules[n] for n in names if n in sys.modules and not n.startswith("chainsim.")]
    memory = BytesIO()
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        _Pickler(memory).dump(rules)
    except (pickle.PicklingError, TypeError, ValueError) as error:
        raise ChainsimError(
            f"{', '.join(rule.__name__ for rule in rules)}: the class cannot be sent to another "
            f"process ({error}). Keep open files, locks and connections out of what it uses."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return memory.getvalue()


def run_shipped(piece: Piece, rules: bytes, version: str) -> Finished:
    """Run a piece in a worker."""
    if version != __version__:
        raise ChainsimError(
            f"scheduler: a worker has chainsim {__version__}, and this is {version}. Install the "
            "same version on all machines."
        )
    with _LOCK:
        for rule in _unpack(rules):
            rule._kinds[rule.model_fields["kind"].default.lower()] = rule
    return run_piece(piece)


@lru_cache(maxsize=1)
def _unpack(rules: bytes) -> Any:
    return pickle.loads(rules)
