"""Time `read_demand` against `pandas.read_csv` on made-up files, in alternating rounds.

python benchmarks/reading.py [--rows 1000000] [--rounds 6] [--only TEXT]
"""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import alternate, timed

import chainsim as cs

DAYS = 1000
Options = dict[str, Any]


def forms(rows: int) -> Iterator[tuple[str, str, Options, Options]]:
    """Yield a name, a file's text, and the options that chainsim and pandas read it with."""
    generator = np.random.default_rng(1)
    days = pd.date_range("2020-01-01", periods=DAYS)
    items = np.array([f"SKU{item:05}" for item in range(rows // DAYS)]).repeat(DAYS)
    size, weekly = len(items), {"bucket": "week"}
    dates = np.resize(days.strftime("%Y-%m-%d"), size)
    plain = pd.DataFrame({"item": items, "date": dates, "demand": generator.poisson(100, size)})
    yield "item, date, demand", plain.to_csv(index=False), {}, {}

    dotted = np.resize(days.strftime("%d.%m.%Y"), size)
    table = plain.assign(date=dotted, demand=generator.uniform(0, 5000, size).round(2))
    shuffled = table.sample(frac=1, random_state=0).to_csv(index=False)
    yield "decimals, shuffled", shuffled, {}, {}
    report = f"Sales by day\n\n{shuffled}Total,,{table['demand'].sum():.2f}\n\nEnd of report\n"
    yield "with a title and a total", report, {}, {"skiprows": 2, "nrows": size}
    german: Options = {"sep": ";", "decimal": ","}
    yield "semicolons, decimal commas", table.to_csv(index=False, **german), {}, german
    yield "one column", table[["demand"]].to_csv(index=False), {}, {}

    seconds = pd.to_timedelta(generator.integers(DAYS * 86_400, size=size), unit="s")
    yield "order log, by week", table.assign(date=days[0] + seconds).to_csv(index=False), weekly, {}
    price = generator.uniform(5, 50, size).round(2)
    sales = plain.assign(price=price, sales=(price * plain["demand"]).round(2), region="North")
    yield "beside prices and money", sales.to_csv(index=False), {}, {}

    types = generator.choice([261, 261, 261, 201, 262, 101, 311], size)
    moved = plain["demand"] * np.where(np.isin(types, (261, 201)), -1, 1)
    plants = generator.choice([1000, 2000], size)
    cells = {"Material": items, "Plant": plants, "MvT": types, "Date": dotted, "Quantity": moved}
    text = pd.DataFrame(cells).to_csv(index=False)
    yield "goods movements of one plant", text, {**weekly, "where": "Plant=1000"}, {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=6)
    parser.add_argument("--only", default="", help="part of the name of the forms to time")
    given = parser.parse_args()
    print(f"{given.rows:,} rows, pandas {pd.__version__}. The target is 3 times pandas.read_csv.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "demand.csv")
        for name, text, options, dialect in forms(given.rows):
            if given.only in name:
                path.write_text(text, newline="")
                sides = (
                    partial(cs.read_demand, path, **options),
                    partial(pd.read_csv, path, **dialect),
                )
                ours, theirs = alternate(*map(timed, sides), rounds=given.rounds)
                print(f"{name:30} {ours.median:5.2f} s, times pandas: {ours / theirs}")


if __name__ == "__main__":
    main()
