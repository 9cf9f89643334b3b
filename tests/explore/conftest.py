import subprocess
import sys
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="module")
def server(pump_file):
    for module in ("fastapi", "plotly", "uvicorn"):
        pytest.importorskip(module)
    command = [sys.executable, "-m", "chainsim", "explore", str(pump_file), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield SimpleNamespace(url=process.stdout.readline().split()[-1])
        process.terminate()
