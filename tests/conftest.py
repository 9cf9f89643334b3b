import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.browser"]

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run on every core already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of other people's files, which is not part of the project."""
    folder = os.environ.get("CHAINSIM_PUBLIC_DATA")
    if not folder:
        pytest.skip("CHAINSIM_PUBLIC_DATA does not name the folder of public data")
    return Path(folder)


def pytest_itemcollected(item):
    if "browser" in item.fixturenames:
        item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def pump_file(tmp_path_factory):
    """The plant that the README imports."""
    from chainsim.cli.app import main

    file = tmp_path_factory.mktemp("pump") / "pump.toml"
    files = ["--items", "sample:pump-items.csv", "--demand", "sample:pump-sales.csv"]
    assert main(["import", "sample:pump-bom.csv", *files, "--to", str(file)]) == 0
    return file
