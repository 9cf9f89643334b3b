"""The backtest of the M3 industry series, beside two million stage-periods of the events engine.

Each backtest is a new process, timed from outside: starting Python, importing, reading the file,
compiling and printing all count. The events engine is timed warm, with no history table.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from common import STAGES, alternate, four_stages, timed

import chainsim as cs

STAGE_PERIODS = 2_000_000
COMMAND = "import sys; from chainsim.cli import main; sys.exit(main(sys.argv[1:]))"
HIDE_THE_EXTRA = "import sys; sys.modules.update(numba=None, llvmlite=None); "
RATES = ["--holding", "1", "--backlog", "9", "--regular", "4", "--overtime", "6"]


def cold_start(program: str, file: str, options: list[str]) -> Callable[[], float]:
    command = [sys.executable, "-c", program, "backtest", file, "--warmup", "12", *options]
    return timed(partial(subprocess.run, command, check=True, capture_output=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="by default, the one in CHAINSIM_PUBLIC_DATA")
    public = Path(os.environ.get("CHAINSIM_PUBLIC_DATA", ""))
    file = parser.parse_args().file or str(public / "demand" / "m3_monthly_industry.csv")
    if not Path(file).is_file():
        print(f"skipped: there is no {file}. Name the file, or set CHAINSIM_PUBLIC_DATA.")
        return
    print(cs.backtest(file, lead_time=1, warmup=12).comparison.round(3).to_string())
    scenario = four_stages(STAGE_PERIODS // STAGES)
    programs = {"with the fast extra": COMMAND} if find_spec("llvmlite") else {}
    programs["without it"] = HIDE_THE_EXTRA + COMMAND
    sides = [cold_start(each, file, rates) for each in programs.values() for rates in ([], RATES)]
    events, *taken = alternate(timed(partial(cs.simulate, scenario)), *sides, rounds=3)
    print(f"events engine, {STAGE_PERIODS:,} stage-periods: {events} s")
    for name, usual, priced in zip(programs, taken[::2], taken[1::2], strict=True):
        print(
            f"backtest from a cold start, {name}: {usual} s, {usual / events} of that "
            f"(target: under 1); with the cost objective, {priced / events}"
        )


if __name__ == "__main__":
    main()
