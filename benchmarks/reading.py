"""Time `read_demand` against `pandas.read_csv`, and at ten times the size.

python benchmarks/reading.py [--rows 1000000]
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import alternate, timed

import chainsim as cs

DAYS = 1000


def write_long(path: Path, rows: int) -> None:
    """Write a daily history of many items, in pieces so that memory stays small."""
    generator = np.random.default_rng(0)
    days = pd.date_range("2020-01-01", periods=DAYS).strftime("%Y-%m-%d")
    with path.open("w") as stream:
        stream.write("item,date,demand\n")
        for item in range(rows // DAYS):
            demand = generator.poisson(100, DAYS).tolist()
            stream.writelines(f"SKU{item:05},{d},{q}\n" for d, q in zip(days, demand, strict=True))


def other_forms(rows: int) -> Iterator[tuple[str, pd.DataFrame, dict[str, str], dict[str, str]]]:
    """Yield a name, a table, its dialect, and the options that read it."""
    generator = np.random.default_rng(1)
    days = pd.date_range("2020-01-01", periods=DAYS)
    items = np.array([f"SKU{item:05}" for item in range(rows // DAYS)])
    table = pd.DataFrame(
        {
            "item": items.repeat(DAYS),
            "date": np.tile(days.strftime("%d.%m.%Y"), len(items)),
            "demand": generator.uniform(0, 5000, len(items) * DAYS).round(2),
        }
    )
    yield "decimals, shuffled", table.sample(frac=1, random_state=0), {}, {}
    yield "semicolons, decimal commas", table, {"sep": ";", "decimal": ","}, {}
    seconds = pd.to_timedelta(generator.integers(DAYS * 86_400, size=len(table)), unit="s")
    yield "order log, by week", table.assign(date=days[0] + seconds), {}, {"bucket": "week"}
    yield "columns that are not used", table.assign(price=2.5, region="North"), {}, {}
    yield "one column", table[["demand"]], {}, {}


def compare(name: str, path: Path, dialect: dict[str, Any], options: dict[str, str]) -> float:
    ours, theirs = alternate(
        timed(lambda: cs.read_demand(path, **options)),
        timed(lambda: pd.read_csv(path, **dialect)),
        rounds=3,
    )
    print(f"{name:28} {ours.median:6.2f} s, {ours / theirs} times pandas.read_csv (target: 5)")
    return ours.median


def compare_report(path: Path, rows: int) -> float:
    """Time shuffled decimals between a title and a footer. pandas is told where the table is."""
    generator = np.random.default_rng(2)
    days = list(pd.date_range("2020-01-01", periods=DAYS).strftime("%d.%m.%Y"))
    with path.open("w") as stream:
        stream.write("Sales by day\n\nitem,date,demand\n")
        for piece in np.array_split(generator.permutation(rows), 100):
            pairs = zip(piece.tolist(), generator.uniform(0, 5000, len(piece)), strict=True)
            stream.writelines(f"SKU{n // DAYS:05},{days[n % DAYS]},{q:.2f}\n" for n, q in pairs)
        stream.write(f"Total,,{2500 * rows}\n\nEnd of report\n")
    return compare(f"report of {rows:,} rows", path, {"skiprows": 2, "nrows": rows}, {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "demand.csv")
        for name, table, dialect, options in other_forms(rows):
            table.to_csv(path, index=False, **dialect)
            compare(name, path, dialect, options)
        reports = [compare_report(path, size) for size in (rows, 10 * rows)]
        write_long(path, rows)
        small = compare(f"{rows:,} rows", path, {}, {})
        write_long(path, 10 * rows)
        large = compare(f"{10 * rows:,} rows", path, {}, {})
    print(f"Ten times the rows take {large / small:.1f} times as long.")
    print(f"As a shuffled report, they take {reports[1] / reports[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
