"""What holds for every chain, tried on random ones."""

import gc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsim as cs
from chainsim.model.opening import open_chain
from chainsim.scenario.scenario import chain_of
from tests.builders import finished
from tests.strategies import scenario_tables, scenarios

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")]

ANY = scenarios(most_stages=5)


def history_of(scenario):
    """Return the history, with the columns that it shows only where they are in use."""
    run = cs.simulate(scenario)
    return run.history.assign(**{n: run._log.columns[n].ravel() for n in ("waste", "expedited")})


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-6)


@given(ANY)
def test_each_stage_s_books_balance(scenario):
    history = history_of(scenario)
    for _, own in history.groupby("stage"):
        assert_close(
            own.net_stock.diff()[1:], (own.received - own.demand + own.lost - own.waste)[1:]
        )
        assert_close(own.on_order.diff()[1:], (own.order + own.expedited - own.received)[1:])
        assert_close(own.net_stock, own.on_hand - own.backlog)


@given(scenarios(network=True, most_stages=5))
def test_every_part_is_conserved(scenario):
    """What a supplier has shipped is sold, in transit, waiting for other parts, or built in."""
    engine = finished(scenario)
    chain, log = engine.chain, engine.log.columns
    openings = open_chain(chain)
    market_demands = {n: chain.demand_stream(n, 0).take(chain.periods).sum() for n in chain.markets}
    for number, stage in enumerate(chain.stages):
        sent, found = log["shipped"][:, number].sum(), log["in_transit"][-1, number]
        for link in stage.outbound:
            place = chain.stages[link.customer].inbound.index(link)
            state = engine.agents[link.customer].state
            sent += link.units * sum(openings[link.customer].in_transit)
            second_source = log["expedited"][:, link.customer].sum() - sum(state.plans.expedited)
            found += link.units * (log["received"][:, link.customer].sum() - second_source)
            found += link.units * state.parts[place] if state.parts else 0
        if stage.has_market:
            found += market_demands[number] - log["lost"][:, number].sum()
            found -= engine.agents[number].state.owed[0]
        assert_close(found, sent)


@given(scenarios(linear=False, network=True, most_stages=5))
def test_no_stage_ships_what_it_does_not_have(scenario):
    history = history_of(scenario)
    for stage in chain_of(scenario).stages:
        if stage.shortage != "borrow":
            own = history[history.stage == stage.name]
            assert_close(own.on_hand.diff()[1:], (own.received - own.shipped - own.waste)[1:])
            assert own[["on_hand", "backlog"]].min(axis=None) >= -1e-9


@given(scenario_tables(linear=True), st.booleans())
def test_a_chain_at_rest_stays_at_rest(table, linear):
    for stage in table["stage"]:
        if "demand" in stage:
            stage["demand"] = {"kind": "normal", "mean": stage["demand"]["mean"], "sd": 0}
        if not linear and "safety_stock" not in stage:
            # A level too low for the lead time would need an opening backlog.
            stage["policy"] = {"kind": "base_stock", "level": 10_000}
    history = cs.simulate(cs.Scenario.from_dict(table | {"linear": linear})).history
    for _, own in history.groupby("stage"):
        assert_close(own.order, own.demand.iloc[0])
        assert_close(own.net_stock, own.net_stock.iloc[0])


@given(ANY, st.data())
def test_the_order_in_which_processes_are_created_changes_nothing(scenario, data):
    order = data.draw(st.permutations(range(len(scenario.stages))))
    usual, shuffled = finished(scenario).log, finished(scenario, creation_order=order).log
    np.testing.assert_equal(shuffled.columns, usual.columns)
    np.testing.assert_equal(shuffled.schedules, usual.schedules)


@given(ANY, st.integers(1, 7))
def test_stepping_equals_a_whole_run(scenario, stride):
    simulation = cs.Simulation(scenario, replication=3)
    while simulation.period < scenario.periods:
        simulation.step(min(stride, scenario.periods - simulation.period))
    stepped, whole = simulation.result(), cs.simulate(scenario, replication=3)
    for table in ("summary", "history", "schedules"):
        pd.testing.assert_frame_equal(getattr(stepped, table), getattr(whole, table))


@given(ANY)
def test_changing_a_policy_leaves_the_demand_as_it_was(scenario):
    plain = {"*.policy": "out", "*.guidance": None, "*.frozen": None, "*.forecast": "naive"}
    np.testing.assert_equal(
        finished(scenario.replace(plain)).market_demands, finished(scenario).market_demands
    )


def test_a_run_leaves_the_garbage_collector_as_it_found_it():
    with pytest.raises(cs.ChainsimError, match="overflowed"):
        cs.simulate(cs.load("beer-game").replace({"demand.after": 1e200}))
    assert gc.isenabled()
