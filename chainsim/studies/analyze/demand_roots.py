"""The order of a demand's poles and zeros, which says how bullwhip moves with the lead time.

Cases C, D and E of Li, Gaalman & Disney (2022) have a zero above the largest pole, which for
integrated demand is outside the unit circle. So only A, B and F are named.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chainsim.engines.exact.system import Complex
from chainsim.model.demand import Process

# The orderings that a stable forecast of integrated demand allows.
_CASES = {
    ("zero", "zero", "pole", "pole"): "A",
    ("zero", "pole", "zero", "pole"): "B",
    ("pole", "zero", "zero", "pole"): "F",
}


@dataclass(frozen=True)
class DemandRoots:
    """The eigenvalues of an ARIMA demand. Li, Gaalman & Disney (2022), section 7."""

    poles: Complex
    """From the lowest to the highest, as are the zeros."""
    zeros: Complex
    ordering: str
    """Such as "pole < zero < zero < pole". Empty if any is complex, or there are none."""
    case: str | None
    """The paper's "A", "B" or "F", where the ordering is one of those."""
    impulse_is_positive: bool
    """If so, the bullwhip of `out` with `mmse` grows with every added period of lead time."""


def demand_roots(process: Process) -> DemandRoots:
    from scipy.signal import lfilter

    numerator, denominator = process.polynomials()
    order = max(len(numerator), len(denominator)) - 1
    zeros = _roots(numerator, order)
    stationary = _roots(np.array([1.0, *(-a for a in process.ar)]), order - process.differences)
    poles = np.sort(np.append(stationary, [1.0] * process.differences))
    both = [(z, "zero") for z in zeros] + [(p, "pole") for p in poles]
    ordering, case = "", None
    if both and not any(root.imag for root, _ in both):
        # A zero goes before a pole in the same place.
        line = sorted(both, key=lambda pair: (round(pair[0].real, 9), pair[1] == "pole"))
        ordering = line[0][1] + "".join(
            f" {'=' if abs(root - before) < 1e-9 else '<'} {kind}"
            for (before, _), (root, kind) in pairwise(line)
        )
        case = _CASES.get(tuple(kind for _, kind in line))  # type: ignore[arg-type]
    slowest = float(np.abs(stationary).max(initial=0.0))
    impulse = lfilter(
        numerator, denominator, np.eye(1, order + int(min(30 / (1 - slowest), 1e6)))[0]
    )
    return DemandRoots(
        poles, zeros, ordering, case, bool(impulse[1] > 0 and impulse.min() > -1e-12)
    )


def _roots(coefficients: np.ndarray, count: int) -> Complex:
    found = np.roots(np.pad(coefficients, (0, count + 1 - len(coefficients)))).astype(complex)
    # Rounding splits a double root into a complex pair.
    return np.sort(np.where(np.abs(found.imag) < 1e-7, found.real, found))
