"""Li & Disney's table 2, fifteen searches by `tune`, beside one long simulation of their chain."""

from common import alternate, timed

import chainsim as cs
from chainsim.studies.reproduce.published import published
from chainsim.studies.reproduce.sources import SOURCES, TABLE_2

PERIODS = 100_000


def main() -> None:
    settings = list(dict.fromkeys(row.setting for row in published() if row.source == TABLE_2))
    scenario = cs.load("nervousness").replace({"periods": PERIODS})
    table, simulation = alternate(
        timed(lambda: [SOURCES[TABLE_2].compute(setting) for setting in settings]),
        timed(lambda: cs.simulate(scenario).summary),
        rounds=5,
    )
    print(f"table 2, {len(settings)} optima: {table} s")
    print(f"simulating nervousness for {PERIODS:,} periods: {simulation} s")
    print(f"the table takes as long as {table / simulation} simulations (target: under 3)")


if __name__ == "__main__":
    main()
