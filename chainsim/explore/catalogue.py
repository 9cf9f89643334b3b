"""The scenarios on offer, and the cases that an address makes of them."""

from collections.abc import Mapping
from functools import cache
from urllib.parse import parse_qsl

from chainsim.errors import ChainsimError, suggestion
from chainsim.explore.case import Case
from chainsim.scenario.bundled_files import bundled_names
from chainsim.scenario.scenario import Scenario, load

_NOT_SETTINGS = ("scenario", "stage", "pin", "moves")
_bundled = cache(load)


class Catalogue:
    """The user's scenarios by name, and then the bundled ones. `own` may change at any time."""

    def __init__(self, own: Mapping[str, Scenario]) -> None:
        self._own = own

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._own, *bundled_names()]))

    def case(self, query: Mapping[str, str]) -> Case:
        """Return the case of an address: its settings, and then its `moves`, in their order."""
        names = self.names()
        name = query.get("scenario", names[0])
        if name not in names:
            raise ChainsimError(
                f"no scenario here is named {name!r:.60}. {suggestion(name, names)}"
            )
        changes = {path: text for path, text in query.items() if path not in _NOT_SETTINGS}
        case = Case(name, self._own.get(name) or _bundled(name), changes)
        for path, text in parse_qsl(query.get("moves", ""), keep_blank_values=True):
            case.move(path, text)
        return case

    def pinned(self, query: Mapping[str, str]) -> Case | None:
        if "pin" not in query:
            return None
        return self.case(dict(parse_qsl(query["pin"], keep_blank_values=True)))
