"""What can be asked of a linear chain. Each answer is worked out when first asked for.

All is computed in state space, which keeps its digits in long chains, though a zero that repeats
many times is blurred. A pole within 1e-9 of the unit circle counts as on it, and one at 1 that
demand never reaches, such as the damped trend's at β = (φ − 1)/φ, is not counted. Under integrated
demand, the variance difference is the limit as a pole of demand nears 1.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chainsim.engines.exact.long_run import processes_of
from chainsim.engines.exact.response import OUTPUTS
from chainsim.engines.exact.results import measure
from chainsim.engines.exact.roots import polynomial
from chainsim.engines.exact.system import Complex
from chainsim.engines.exact.variance_difference import variance_difference
from chainsim.errors import ChainsimError
from chainsim.model.limits import MAX_LEAD_TIME
from chainsim.model.names import path_to
from chainsim.model.quantity import Array
from chainsim.options import checked
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.analyze import periodogram as spectral
from chainsim.studies.analyze.demand_roots import DemandRoots, demand_roots
from chainsim.studies.analyze.formulas import Formulas, formulas_of
from chainsim.studies.analyze.linear_chain import LinearChain
from chainsim.studies.optimal import with_levels

_MOST_PERIODS = 100_000


class TransferFunction(NamedTuple):
    """Polynomials in z, from the highest power, as scipy.signal and python-control take them."""

    numerator: Array
    denominator: Array


class Peak(NamedTuple):
    amplitude_ratio: float
    frequency: float


class Answers:
    def __init__(self, scenario: Scenario) -> None:
        self._linear = LinearChain(scenario)
        self._given, self._chain = scenario, self._linear.chain

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The measures of each stage. They need normal or arima demand."""
        rows = measure(self._chain, self._linear.long_run)
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="stage"))

    @cached_property
    def by_lag(self) -> pd.DataFrame:
        """The bias and variance of order forecast − call-off, by how early it is made."""
        rows = [
            (name, lag, *error)
            for name, stage in zip(self._given.stages, self._linear.long_run, strict=True)
            for lag, error in enumerate(stage.errors, 1)
        ]
        return pd.DataFrame(rows, columns=["stage", "lag", "bias", "variance"])

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario, with numbers in place of "optimal" wherever there are exact ones."""
        return (
            self._given
            if self._linear.why_no_summary
            else with_levels(self._given, self._linear.long_run)
        )

    @cached_property
    def stable(self) -> bool:
        """Whether every stage's orders and net stock settle after an impulse in demand."""
        return all(map(self._linear.responses.is_stable, range(len(self._chain.stages))))

    @cached_property
    def stability(self) -> pd.DataFrame:
        """For each stage, whether it is `stable`, and the size of its `largest_pole`."""
        numbers = range(len(self._chain.stages))
        columns = {
            "stable": [self._linear.responses.is_stable(number) for number in numbers],
            "largest_pole": [self._linear.responses.largest_pole(number) for number in numbers],
        }
        return pd.DataFrame(columns, index=pd.Index(self._given.stages, name="stage"))

    def frequency_response(
        self, stage: str, frequencies: ArrayLike | None = None, *, market: str | None = None
    ) -> pd.DataFrame:
        """Return the amplitude ratios at frequencies in radians a period: by default, 0 to π."""
        given = np.linspace(0, np.pi, 513) if frequencies is None else frequencies
        points = spectral.numbers("frequencies", given, "[0.1, 1, 3.14]")
        ratios = {
            name: self._linear.response(stage, name, market).amplitude(points) for name in OUTPUTS
        }
        return pd.DataFrame({"frequency": points, **ratios})

    def peak(self, stage: str, output: str = "order", *, market: str | None = None) -> Peak:
        """Return the highest amplitude ratio, and the lowest frequency at which it is reached."""
        return Peak(*self._linear.response(stage, output, market).peak)

    def noise_bandwidth(
        self, stage: str, output: str = "order", *, market: str | None = None
    ) -> float:
        """Return ∫AR² dω from 0 to π: π times the variance ratio under independent demand."""
        return self._linear.response(stage, output, market).noise_bandwidth

    def poles(self, stage: str, output: str = "order", *, market: str | None = None) -> Complex:
        """Return the poles, the largest first, less the stable ones that a zero cancels."""
        return self._linear.response(stage, output, market).roots.poles.copy()

    def zeros(self, stage: str, output: str = "order", *, market: str | None = None) -> Complex:
        """Return the zeros that cancel no pole, the largest first."""
        return self._linear.response(stage, output, market).roots.zeros.copy()

    def transfer_function(
        self, stage: str, output: str = "order", *, market: str | None = None
    ) -> TransferFunction:
        """Return the `numerator` and `denominator`, in lowest terms and falling powers of z."""
        roots = self._linear.response(stage, output, market).roots
        return TransferFunction(roots.gain * polynomial(roots.zeros) + 0.0, polynomial(roots.poles))

    def impulse_response(
        self, stage: str, periods: int = 40, *, market: str | None = None
    ) -> pd.DataFrame:
        """Return what one extra unit of demand in period 0 adds to orders and net stock.

        A `perfect` forecast sees it coming, and then the table starts before period 0.
        """
        count = checked("periods", periods, int, ge=1, le=_MOST_PERIODS)
        columns = {}
        for name in OUTPUTS:
            first, columns[name] = self._linear.response(stage, name, market).impulse(count)
        return pd.DataFrame({"period": np.arange(first, count), **columns})

    def step_response(
        self, stage: str, periods: int = 40, *, market: str | None = None
    ) -> pd.DataFrame:
        """Return what one extra unit of demand in every period from 0 on adds to them."""
        table = self.impulse_response(stage, periods, market=market)
        with np.errstate(all="ignore"):
            return table.assign(**{name: table[name].cumsum(skipna=False) for name in OUTPUTS})

    def periodogram(
        self, stage: str, series: ArrayLike, *, market: str | None = None
    ) -> pd.DataFrame:
        """Split a series into waves, each with the amplitude ratio of the stage's orders."""
        response = self._linear.response(stage, "order", market)
        return spectral.periodogram(spectral.checked_series(series), response)

    def predict_bullwhip(
        self, stage: str, series: ArrayLike, *, market: str | None = None
    ) -> float:
        """Return the bullwhip that this market demand would cause, from its periodogram."""
        number = self._chain.number_of(stage)
        demands = {self._linear.market_number(number, market): spectral.checked_series(series)}
        return spectral.predicted_bullwhip(self._linear.responses, number, demands)

    def variance_difference(
        self, stage: str, lead_times: Iterable[int] = range(13)
    ) -> pd.DataFrame:
        """Return order variance less market demand variance, for each `lead_time` of the stage.

        Unlike bullwhip, it is finite for integrated demand.
        """
        number, rows = self._chain.number_of(stage), []
        for given in lead_times if isinstance(lead_times, Iterable) else [lead_times]:
            whole = int(given) if isinstance(given, float) and given % 1 == 0 else given
            lead_time = checked("lead_times", whole, int, ge=0, le=MAX_LEAD_TIME)
            changed = self._given.replace(
                {path_to(stage, "lead_time"): lead_time, "*.initial": None}
            )
            rows.append((lead_time, variance_difference(chain_of(changed), number)))
        return pd.DataFrame(rows, columns=["lead_time", "variance_difference"])

    def demand_roots(self, market: str) -> DemandRoots:
        """Return the poles and zeros of the demand that a stage faces, and their ordering."""
        number = self._chain.number_of(market)
        processes = processes_of(self._chain)
        if number not in processes:
            raise ChainsimError(
                f"demand_roots: '{market}' does not face a market with an ARIMA model. Name a "
                "stage that does, such as one with arima demand."
            )
        return demand_roots(processes[number])

    def formulas(
        self,
        stage: str,
        lead_time: int | None = None,
        *,
        symbols: Iterable[str] | None = None,
        correlated: bool = False,
    ) -> Formulas:
        """Return one stage's transfer functions, bullwhip and NSAmp in its rules' parameters.

        `symbols` names the parameters to keep as letters, by default all. Demand is independent,
        or with `correlated` it is the stage's own ARMA demand. Needs the `symbolic` extra.
        """
        number = self._chain.number_of(stage)
        return formulas_of(self._chain, number, lead_time, symbols, correlated)


def linear_chain_of(analysis: Answers) -> LinearChain:
    return analysis._linear
