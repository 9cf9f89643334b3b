import pytest

from chainsim.cli.app import main


@pytest.fixture(scope="session")
def pump_file(tmp_path_factory):
    """The plant that the README imports."""
    file = tmp_path_factory.mktemp("pump") / "pump.toml"
    files = ["--items", "sample:pump-items.csv", "--demand", "sample:pump-sales.csv"]
    assert main(["import", "sample:pump-bom.csv", *files, "--to", str(file)]) == 0
    return file
