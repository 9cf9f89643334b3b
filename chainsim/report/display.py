"""How a result shows itself at a prompt and in a notebook."""

from abc import ABC, abstractmethod

from chainsim.report.document import Report


class Displayed(ABC):
    @abstractmethod
    def _brief(self) -> Report:
        """Return what to show."""

    def __repr__(self) -> str:
        from chainsim.report.terminal import as_text

        return as_text(self._brief())

    def _repr_html_(self) -> str:
        from chainsim.report.html import notebook_html

        return notebook_html(self._brief())
