"""Check the Beer Game's statistics by simulation.

How often equal treatments are found to differ; the estimate of power beside experiments that go
through the debrief's comparison; and how often the intervals of `chainsim fit` hold the truth.
"""

import numpy as np
import pandas as pd

import chainsim as cs
from chainsim.game.debrief.experiment import (
    Observed,
    compare_treatments,
    compared,
    measures_compared,
)
from chainsim.game.debrief.play import games_of
from chainsim.game.debrief.power import SIZES, power, treatment_costs
from chainsim.game.debrief.trial import Trial
from chainsim.game.preparation import prepare
from chainsim.game.rounds import Round
from chainsim.game.team import Decision, Team
from chainsim.game.treatments import treatments_of
from chainsim.model.situation import Situation
from chainsim.studies.fit import fit

EXPERIMENTS, TEAMS = 4_000, 100
TWO = [{"name": "A"}, {"name": "B"}]
PARAMETERS = ["theta", "alpha", "beta", "desired_stock"]
PLAYERS = {
    "typical, errors of 0.5": (0.36, 0.26, 0.34, 17, 0.5),
    "typical, errors of 2": (0.36, 0.26, 0.34, 17, 2),
    "typical, errors of 5": (0.36, 0.26, 0.34, 17, 5),
    "θ = β = 0": (0, 0.3, 0, 17, 2),
    "θ = β = 1": (1, 0.5, 1, 36, 2),
    "α = 0.05": (0.5, 0.05, 0.5, 20, 2),
}


def share_found(costs: np.ndarray) -> float:
    """Return the share of experiments, by treatment and team, in which any difference is found."""
    names, found = [str(at) for at in range(costs.shape[1])], 0
    for experiment in costs:
        observed = [
            Observed(str(team), names[at], {"cost": cost}, {"cost": 1.0})
            for (at, team), cost in np.ndenumerate(experiment)
        ]
        contrasts = compared("cost", "", observed, names, "team").contrasts
        found += any(each.finding in ("lower", "higher") for each in contrasts)
    return found / len(costs)


def false_findings() -> None:
    print(f"Equal treatments that are found to differ, of {EXPERIMENTS:,} experiments")
    trial = Trial.model_validate({"treatments": TWO})
    pool, chance = treatment_costs(trial, teams=40_000)["A"], np.random.default_rng(0)
    for count in (2, 4):
        shares = {n: share_found(chance.choice(pool, (EXPERIMENTS, count, n))) for n in SIZES[:-1]}
        print(f"  {count} treatments:", ", ".join(f"{s:.1%} with {n}" for n, s in shares.items()))


def played_by_noisy_players(teams: int) -> list[dict[str, float]]:
    """Return each team's four measures, as the debrief takes them from a game with forecasts."""
    trial = Trial.model_validate({"preset": "call-offs", "treatments": TWO})
    setup, chance, logs = prepare(trial), np.random.default_rng(3), {}
    for number in range(1, teams + 1):
        team, sd = Team(setup.scenario), chance.lognormal(0.5, 0.7)
        while team.turns:
            role, turn = next(iter(team.turns.items()))
            free = np.maximum(chance.normal(turn.proposal, sd), 0).round().tolist()
            pairs = zip(team.fixed_cells(role), free, strict=True)
            cells = tuple(own if fixed is None else fixed for fixed, own in pairs)
            team.decide(Decision(team.week, role, cells, "player", "A player"))
        logs[number] = team.log
    treatments = treatments_of(setup, trial)
    played = Round(1, setup.text, (), logs, treatments, {n: n % 2 for n in logs})
    measures = compare_treatments(treatments, games_of(played), setup.scenario.periods).measures
    values = {m.name: m.samples[0].values | m.samples[1].values for m in measures}
    return [{n: own.get(team, np.nan) for n, own in values.items()} for team in values["cost"]]


def false_findings_in_any_measure() -> None:
    print("The same in any of the four measures: found, and found or 'perhaps'")
    pool, chance = played_by_noisy_players(200), np.random.default_rng(4)
    abouts = dict.fromkeys(pool[0], "")
    for names in ("AB", "ABCD"):
        for size in (6, 12):
            said = []
            for _ in range(EXPERIMENTS):
                dealt = enumerate(chance.permutation(len(pool))[: size * len(names)])
                observed = [
                    Observed(str(n), names[n // size], pool[at], pool[0]) for n, at in dealt
                ]
                measures = measures_compared(abouts, observed, names, "team")
                said.append({each.finding for measure in measures for each in measure.contrasts})
            found = np.mean([bool(each & {"lower", "higher"}) for each in said])
            hinted = np.mean([bool(each - {"unclear", "too few"}) for each in said])
            print(f"  {len(names)} treatments of {size}: {found:.1%} and {hinted:.1%}")


def power_found() -> None:
    print("Power, as estimated and as found with other teams")
    chance = np.random.default_rng(1)
    for remedy in ("short", "shared", "visible"):
        treatments = [{"name": "A"}, {"name": "B", "remedies": [remedy]}]
        trial = Trial.model_validate({"treatments": treatments})
        (row,), pools = power(trial)["treatments"], treatment_costs(trial, 20_000, seed=9).values()
        sizes = dict(zip(SIZES[1:-1], row["power"][1:-1], strict=True)) | {row["needed"]: 0.8}
        for size, estimate in sizes.items():
            costs = np.stack([chance.choice(pool, (1_000, size)) for pool in pools], axis=1)
            print(f"  {remedy}, {size} teams: {estimate:.0%} and {share_found(costs):.0%}")


def coverage(theta: float, alpha: float, beta: float, stock: float, sd: float) -> list[float]:
    board, chance = (
        cs.load("beer-game").replace({"*.forecast.alpha": theta}),
        np.random.default_rng(2),
    )

    def order(seen: Situation) -> float:
        gap = stock - seen.net_stock - beta * seen.on_order
        return float(seen.forecast[1] + alpha * gap + chance.normal(0, sd))

    def seated(simulation: cs.Simulation) -> None:
        for role in board.stages:
            simulation.seat(role, order)

    play = pd.concat(cs.simulate(board, setup=seated).history.assign(team=n) for n in range(TEAMS))
    play = play.rename(columns={"period": "week", "stage": "role"}).reset_index()
    players = fit(play, board, warmup=4).players
    return [
        ((players[f"{name}_low"] <= true) & (true <= players[f"{name}_high"])).mean()
        for name, true in zip(PARAMETERS, (theta, alpha, beta, stock), strict=True)
    ]


if __name__ == "__main__":
    false_findings()
    false_findings_in_any_measure()
    power_found()
    print(f"95% intervals of θ, α, β and S′ that hold the truth, of {4 * TEAMS} players")
    for name, player in PLAYERS.items():
        print(f"  {name}:", ", ".join(f"{share:.0%}" for share in coverage(*player)))
