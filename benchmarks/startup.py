"""How quickly the command line answers: --help beside the smallest real run."""

import subprocess
import sys
from collections.abc import Callable

from common import alternate, timed


def calling(*arguments: str) -> Callable[[], float]:
    command = [sys.executable, "-m", "chainsim", *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))


def main() -> None:
    asking, running = alternate(calling("--help"), calling("run", "beer-game-benchmark"))
    print(f"--help: {asking} s; run beer-game-benchmark: {running} s")
    print(f"--help takes {asking / running} of the run's time (target: under 0.5)")


if __name__ == "__main__":
    main()
