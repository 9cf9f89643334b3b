"""`--where` in each command that reads a file: the same result as a file of those rows alone."""

import json

import pandas as pd
import pytest

from chainsim.cli import main
from chainsim.tables.samples import locate

COMMANDS = {
    "backtest": "backtest weekly.csv",
    "advise": "advise sales.csv --items items.csv --holdout 0",
    "run": "run beer-game --demand weekly.csv",
    "import": "import pump-bom.csv --items pump-items.csv --demand pump-sales.csv",
    "fit": "fit beer-game.csv",
    "inspect": "inspect pump-items.csv",
}
RESULTS = ("results", "orders", "summary", "stages", "players", "totals")


def as_written(path):
    has_title = "made up" in path.read_text()[:120].lower().replace("-", " ")
    return pd.read_csv(path, dtype=str, keep_default_na=False, skiprows=int(has_title))


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_other_plants_change_nothing(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    words, results = COMMANDS[command].split(), []
    for where in ([], ["--where", "Plant=1000"]):
        for name in (word for word in words if word.endswith(".csv")):
            table = as_written(locate(f"sample:{name}"))
            if where:
                other = table.replace(r"^(\d{2,3})$", r"1\1", regex=True).assign(Plant="2000")
                table = pd.concat([other, table.assign(Plant="1000")])
            table.to_csv(name, index=False)
        assert main([*words, *where, "--json"]) == 0, capsys.readouterr().err
        printed = json.loads(capsys.readouterr().out)
        results.append({key: printed[key] for key in RESULTS if key in printed})
    assert results[0] == results[1] != {}
