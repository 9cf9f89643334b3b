"""A multi-echelon supply chain simulator for bullwhip, MRP nervousness and the Beer Game.

The names in `__all__` are the public interface. Every module below this one is private.
"""

from importlib import import_module
from typing import Any

from chainsim.errors import ChainsimError, ChainsimWarning
from chainsim.version import __version__

# Loaded on first use, so that `import chainsim` and `chainsim --help` stay quick.
_HOMES = {
    "Scenario": "scenario.scenario",
    "load": "scenario.scenario",
    "simulate": "studies.simulate",
    "Simulation": "studies.simulate",
    "analyze": "studies.analyze",
    "damped_trend": "studies.damped_trend",
    "sweep": "studies.sweep",
    "tune": "studies.tune",
    "backtest": "studies.backtest",
    "audit": "studies.audit",
    "read_demand": "readers.demand",
    "read_schedules": "readers.schedules",
    "Policy": "model.policies",
    "Forecast": "model.forecasts",
    "Situation": "model.situation",
    "Quantity": "model.quantity",
    "maximum": "model.quantity",
    "minimum": "model.quantity",
    "where": "model.quantity",
}

__all__ = ["ChainsimError", "ChainsimWarning", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'chainsim' has no attribute '{name}'")
    home = import_module(f"chainsim.{_HOMES[name]}")
    return home if name == "damped_trend" else getattr(home, name)


def __dir__() -> list[str]:
    return sorted(__all__)
