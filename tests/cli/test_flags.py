"""Every numeric flag of every command refuses a slip in one line that names it."""

import pytest

from chainsim.cli.app import command_line, main
from chainsim.cli.flags import FlagsOf

ARGUMENTS = {
    "advise": ["sample:sales.csv"],
    "app": [],
    "backtest": ["sample:sales.csv"],
    "audit": ["sample:releases"],
    "compare": ["beer-game", "beer-game-benchmark"],
    "fit": ["play.csv"],
    "inspect": ["sample:sales.csv"],
    "serve": [],
    "tune": ["beer-game", "--vary", "retailer.policy.alpha=0:1", "--minimize", "cost"],
}
NUMERIC = {"N", "NUMBER", "WEEKS", "RATE", "SHARE", "SIZE", "UNITS", "W", "X"}
FLAGS = [
    (name, parameter.opts[0])
    for name, command in command_line().commands.items()
    for parameter in command.params
    if parameter.metavar in NUMERIC
]


@pytest.mark.parametrize("slip", ["x", "-3"])
@pytest.mark.parametrize(("command", "flag"), FLAGS)
def test_a_refusal_names_the_flag(command, flag, slip, capsys):
    assert main([command, *ARGUMENTS.get(command, ["beer-game"]), f"{flag}={slip}"]) == 2
    assert capsys.readouterr().err.splitlines()[-1].startswith(f"Error: {flag}: found ")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["advise", "sample:sales.csv", "--shortage", "x"], "Error: --shortage: found 'x'"),
        (["advise", "sample:sales.csv", "--holdout", "1/0"], "12 or 0"),
        (["run", "beer-game", "--replication", "1", "--set", "retailer.frozen=x"], "retailer.fro"),
    ],
)
def test_a_refusal_speaks_of_what_was_typed(arguments, said, capsys):
    assert main(arguments) == 2
    assert said in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("experiments:RemediesOptions", "fill_rate"),
        ("item_trials:AdviseOptions", "fill_rate"),
        ("item_trials:BacktestOptions", "availability"),
        ("item_trials:BacktestOptions", "nervousness_weight"),
        ("audit:AuditOptions", "nervousness_weight"),
    ],
)
def test_every_share_takes_a_percentage(model, name):
    flags = FlagsOf(model)
    typed = {each.name: each.default for each in flags.parameters()}
    assert flags.arguments(typed | {name: "95%"})[name] == 0.95
