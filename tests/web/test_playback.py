"""What the player is given, against `simulate`'s own tables and the conservation of goods."""

import json

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import chainsim as cs
from chainsim.game.team import Decision, Team
from chainsim.web.playback import MOST_STAGES, playback
from tests.builders import finished, one_stage
from tests.strategies import scenarios
from tests.web import chains

pytestmark = pytest.mark.filterwarnings("ignore::chainsim.errors.ChainsimWarning")
ROUNDING = 1e-4


def under_way(messages, period):
    return sum(quantity for sent, arrives, quantity in messages if sent <= period < arrives)


def arriving(messages, period):
    return sum(quantity for _, arrives, quantity in messages if arrives == period)


def assert_history(played, run):
    history = run.history.query(f"{played['first']} <= period <= {played['last']}")
    for node, name in zip(played["nodes"], run.scenario.stages, strict=False):
        own = history[history["stage"] == name]
        assert node["name"] == name
        for column in ("demand", "order", "on_hand", "backlog", "cost", "lost", "waste"):
            assert_allclose(node.get(column, 0), own.get(column, 0), atol=ROUNDING)
        measures = run.summary.loc[name, ["nervousness", "nsamp"]].dropna()
        assert node["measures"] == pytest.approx(measures.to_dict())


def assert_messages(played, run):
    first, last, stages = played["first"], played["last"], run.scenario.stages
    names = dict(enumerate(stages))
    found = {}
    for link in played["links"]:
        if link["customer"] in names:
            ends = names.get(link["supplier"]), names[link["customer"]]
            for kind, way in (("shipment", ends), ("call_off", ends[::-1])):
                found |= {(kind, *way, m[0]): m[1:] for m in link[f"{kind}s"] if m[0] >= 1}
    table = run.messages.query(f"sent <= {last} and not arrived < {first}")
    sent = {(m.kind, m.sender, m.receiver, m.sent): m for m in table.itertuples()}
    assert found.keys() == sent.keys()
    for key, (arrives, quantity) in found.items():
        assert abs(quantity - sent[key].quantity) < ROUNDING
        assert arrives == sent[key].arrived or (np.isnan(sent[key].arrived) and arrives > last)


def assert_conserved(played, run):
    """Demand is the call-offs that arrive, and goods leave a stage only along its links."""
    history = run.history.set_index(["stage", "period"]).to_dict("index")
    for number, name in enumerate(run.scenario.stages):
        outbound = [link for link in played["links"] if link["supplier"] == number]
        inbound = [link for link in played["links"] if link["customer"] == number]
        node, stage = played["nodes"][number], run._chain.stages[number]
        for period in range(played["first"], played["last"] + 1):
            row = history[name, period]
            asked = sum(arriving(link["call_offs"], period) for link in outbound)
            left = [m[2] for link in outbound for m in link["shipments"] if m[0] == period]
            assert abs(asked - row["demand"]) < ROUNDING
            assert abs(sum(left) - row["shipped"]) < ROUNDING
            if stage.parts_wait or "expedited" in node:
                continue
            for link in inbound:
                came = arriving(link["shipments"], period) / link["units"]
                assert abs(came - row["received"] - row.get("rejected", 0)) < ROUNDING
                if played["nodes"][link["supplier"]].keys() == {"kind", "stage", "at"}:
                    coming = sum(under_way(link[k], period) for k in ("call_offs", "shipments"))
                    assert abs(coming - row["on_order"]) < ROUNDING


def assert_schedules(played, run):
    """What lights up is the rescheduling messages, of which a moved order is two cells."""
    shown = f"{played['first']} <= issued <= {played['last']}"
    for node in played["nodes"][: len(run.scenario.stages)]:
        revised = {}
        for m in (
            run.reschedules[run.reschedules["stage"] == node["name"]].query(shown).itertuples()
        ):
            if m.kind in ("expedite", "defer"):
                revised |= {(m.issued, m.due): -m.old, (m.issued, m.moved_to): m.old}
            else:
                revised[m.issued, m.due] = m.new - m.old
        if (schedule := node["schedule"]) is None:
            assert not revised
            continue
        cells = run.schedules[run.schedules["stage"] == node["name"]].query(shown)
        cells = cells["quantity"].to_numpy().reshape(len(node["order"]), -1)
        expected = np.zeros_like(cells)
        for (issued, due), change in revised.items():
            expected[issued - played["first"], due - issued] = change
        width = len(schedule["cells"][0])
        assert_allclose(schedule["cells"], cells[:, :width], atol=ROUNDING)
        assert_allclose(schedule["revisions"], expected[:, :width], atol=ROUNDING)


@pytest.mark.slow
@pytest.mark.parametrize("name", chains.NAMES)
def test_what_is_played_is_what_was_simulated(name, pump_file):
    scenario = chains.named(name, pump_file)
    run, engine = chains.simulated(scenario, scenario.warmup + 40)
    played = json.loads(json.dumps(playback(engine, name), allow_nan=False))
    assert played["first"] == scenario.warmup + 1
    for check in (assert_history, assert_messages, assert_conserved, assert_schedules):
        check(played, run)
    places = [tuple(node["at"]) for node in played["nodes"]]
    assert len(set(places)) == len(places)


@pytest.mark.slow
@given(scenarios(most_stages=5))
def test_any_chain_is_played_as_it_was_simulated(scenario):
    run = cs.simulate(scenario)
    played = playback(run._engine, "any")
    for check in (assert_history, assert_messages, assert_conserved, assert_schedules):
        check(played, run)


def test_a_schedule_that_is_kept_lights_nothing_as_it_rolls():
    """Its cells differ from one period to the next, and each is what was promised."""
    guidance = {"kind": "demand_forecast", "horizon": 4}
    scenario = one_stage([5, 9, 2, 7] * 5, lead_time=0, forecast="perfect", guidance=guidance)
    schedule = playback(finished(scenario), "kept", first=3, last=12)["nodes"][0]["schedule"]
    assert schedule["cells"][0] != schedule["cells"][1]
    assert not np.any(schedule["revisions"])


def test_a_vendor_and_a_stage_are_down_in_their_outages():
    nodes = playback(finished(chains.network()), "network")["nodes"]
    down = {n["name"]: (np.flatnonzero(n["down"]) + 1).tolist() for n in nodes if "down" in n}
    assert down == {chains.PLANT: [8, 9, 10], "mill": [9, 10, 11, 12]}


def test_a_carrier_s_own_times_are_played():
    simulation = cs.Simulation(chains.line(2))
    simulation.pipelines["stage 2", "stage 1"].carrier = lambda _: simulation.env.timeout(3.5)
    simulation.step(10)
    links = playback(simulation._engine, "carried")["links"]
    (link,) = [link for link in links if (link["supplier"], link["customer"]) == (1, 0)]
    arrivals = {sent: arrives for sent, arrives, _ in link["shipments"] if sent >= 1}
    assert [arrivals[sent] for sent in range(1, 7)] == [4.5, 5.5, 6.5, 7.5, 8.5, 9.5]
    assert all(arrivals[sent] > 10 for sent in range(7, 11))


def test_a_team_in_mid_week_shows_its_whole_weeks():
    team = Team(cs.load("beer-game"))
    with pytest.raises(cs.ChainsimError):
        playback(team.engine, "Team 1")
    for _ in range(4 * 3 + 2):
        team.decide(Decision(team.week, next(iter(team.turns)), (team.week,), "player", "Ann"))
    played = playback(team.engine, "Team 1", unit="week")
    assert (played["first"], played["last"], played["unit"]) == (1, 3, "week")
    assert [node["order"] for node in played["nodes"][:4]] == [[1, 2, 3]] * 4


@pytest.mark.parametrize(
    ("periods", "warmup", "shown"), [(200, 0, (1, 200)), (230, 30, (31, 230)), (231, 30, (31, 90))]
)
def test_a_long_run_shows_its_start_after_the_warm_up(periods, warmup, shown):
    played = playback(finished(chains.line(1, periods=periods, warmup=warmup)), "long")
    assert (played["first"], played["last"]) == shown


def test_other_periods_than_those_measured_get_no_measures():
    engine = finished(chains.line(1, warmup=5))
    assert playback(engine, "after")["nodes"][0]["measures"]
    assert not playback(engine, "with", first=1)["nodes"][0]["measures"]


def test_too_many_stages_are_refused():
    assert playback(finished(chains.line(MOST_STAGES, periods=2)), "full")["last"] == 2
    with pytest.raises(cs.ChainsimError, match=f"{MOST_STAGES + 1} stages"):
        playback(finished(chains.line(MOST_STAGES + 1, periods=2)), "overfull")
