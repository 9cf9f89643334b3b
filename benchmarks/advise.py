"""`advise` on 10,000 made-up items over 156 weeks, beside statsforecast's AutoETS on a tenth.

The advice includes its replay. Accuracy is that of both sides' forecasts of the next four weeks:
the mean absolute error over that of repeating the last week, as a mean over the items.
"""

import tempfile
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import alternate, peer_time, peers_interpreter, timed

import chainsim as cs

ITEMS, WEEKS, AHEAD = 10_000, 156, 4


def made_up(items: int) -> pd.DataFrame:
    """Return counts from slow to fast, with a wandering level, a shared season and their own."""
    random, weeks = np.random.default_rng(1), np.arange(WEEKS + AHEAD)[:, None]
    size = np.exp(random.normal(2, 1.5, items))
    drift = random.normal(0, 0.03, (len(weeks), items)).cumsum(axis=0)
    own = random.uniform(0, 0.4, items) * np.sin(weeks / 8.3 + random.uniform(0, 7, items))
    mean = size * np.exp(drift + own + 0.5 * (weeks % 52 >= 49))
    sales = random.poisson(mean * random.gamma(16, 1 / 16, mean.shape))
    dates = pd.date_range("2021-01-04", periods=len(weeks), freq="7D")
    return pd.DataFrame(sales, dates, [f"A{number}" for number in range(items)])


def scaled_error(forecast: Any, sales: pd.DataFrame) -> float:
    seen, later = sales.to_numpy()[:WEEKS], sales.to_numpy()[WEEKS:]
    naive = np.abs(np.diff(seen, axis=0)).mean(axis=0)
    return float((np.abs(later - forecast).mean(axis=0)[naive > 0] / naive[naive > 0]).mean())


def main() -> None:
    peers, sales = peers_interpreter(__doc__), made_up(ITEMS)
    seen, tenth = sales.iloc[:WEEKS], sales.iloc[:, : ITEMS // 10]
    tracemalloc.start()
    advice = cs.advise(seen)
    print(f"most memory taken: {tracemalloc.get_traced_memory()[1] / 1e9:.2f} GB")
    tracemalloc.stop()
    sides = [timed(lambda: cs.advise(seen)), timed(lambda: cs.advise(seen[tenth.columns]))]
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "sales.npy"), Path(folder, "forecasts.npy")
        np.save(given, tenth.to_numpy(float)[:WEEKS])
        if peers:
            sides.append(lambda: peer_time(peers, "advise_peers.py", given, found, AHEAD))
        whole, part, *theirs = alternate(*sides, rounds=3)
        print(f"{ITEMS:,} items: {whole} s, which is {whole / part} times a tenth's")
        ours = np.array(advice._adviser.forecasts.ahead(np.full(ITEMS, WEEKS - 1), AHEAD))
        print(f"scaled error of the advice: {scaled_error(ours[:, : ITEMS // 10], tenth):.3f}")
        if theirs:
            print(f"AutoETS on a tenth: {theirs[0]} s; ours over that: {whole / theirs[0]}")
            print(f"scaled error of AutoETS: {scaled_error(np.load(found), tenth):.3f}")


if __name__ == "__main__":
    main()
