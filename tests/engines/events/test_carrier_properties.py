"""What holds on random chains, whatever users' processes do."""

import math
from collections import Counter
from typing import Literal

import numpy as np
import pandas as pd
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import chainsim as cs
from chainsim.model.opening import open_chain
from tests.builders import on_both
from tests.strategies import scenario_tables, scenarios

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")]

ANY = scenarios(most_stages=5)
SEEDS = st.integers(0, 10_000)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-6)


def assert_same(found, expected, tables=("history", "schedules", "messages")):
    for name in tables:
        table = getattr(expected, name)
        pd.testing.assert_frame_equal(getattr(found, name)[table.columns], table, atol=1e-6)


def unruly(seed):
    """Return a setup whose carriers overtake, stall, lose goods, are interrupted, come and go."""

    def setup(sim):
        env, chance, under_way = sim.env, sim.random(f"unruly {seed}"), []
        first_set = {}

        def carrier(message):
            under_way.append(env.active_process)
            if message.kind == "shipment" and chance.random() < 0.3:
                message.quantity *= chance.choice([0, 0.5, 0.9])
            wait = chance.choice([-1, 0, 0, 0.3, 1, 1, 2, 2.5, 6, math.inf])
            if first_set[message.sender, message.receiver] == message.sent:
                wait = max(wait, 0.3)  # The supplier may have had this period's call-off.
            try:
                if wait >= 0:
                    yield env.event() if wait == math.inf else env.timeout(wait)
            except simpy.Interrupt:
                pass

        def change():
            pipeline = list(sim.pipelines.values())[chance.integers(len(sim.pipelines))]
            pipeline.carrier = carrier if chance.random() < 0.8 else None
            if pipeline.carrier:
                first_set.setdefault((pipeline.sender, pipeline.receiver), env.now)

        def meddle():
            for _ in range(60):
                yield env.timeout(chance.choice([0.5, 1]))
                if under_way and (process := under_way.pop()).is_alive:
                    process.interrupt()
                change()

        for _ in range(len(sim.pipelines) // 2):
            change()
        sim.monitor(lambda message: chance.random() < 0.1 and change())
        env.process(meddle())

    return setup


@given(ANY, SEEDS)
def test_goods_and_call_offs_are_conserved_and_count_when_they_should(scenario, seed):
    sim, loaded = cs.Simulation(scenario), Counter()
    sim.monitor(lambda m: loaded.update({(m.sender, m.receiver, m.sent): m.quantity}))
    unruly(seed)(sim)
    sim.step(scenario.periods)
    engine, messages, last = sim._engine, sim.result().messages, scenario.periods
    chain, log, openings = engine.chain, engine.log.columns, open_chain(engine.chain)
    assert len(messages) == len(loaded)

    def by_period(sender, receiver, opening, earliest):
        """Return what counts in each period, what is under way, and what was rejected."""
        counted, under_way, rejected = np.zeros(last + len(opening) + 1), 0.0, 0.0
        counted[: len(opening)] = opening
        for m in messages.itertuples():
            if (m.sender, m.receiver) == (sender, receiver):
                sent = loaded[sender, receiver, m.sent]
                if m.arrived <= last and m.sent + earliest <= last:
                    counted[max(math.ceil(m.arrived), m.sent + earliest) - 1] += m.quantity
                    rejected += sent - m.quantity
                else:
                    under_way += sent
        return counted[:last], under_way + counted[last:].sum(), rejected

    demand, in_transit = np.zeros((last, len(chain.stages))), np.zeros(len(chain.stages))
    for market in chain.markets:
        demand[:, market] = chain.demand_stream(market, 0).take(last)
    for number, (stage, opening) in enumerate(zip(chain.stages, openings, strict=True)):
        state, arrived, can_come = engine.agents[number].state, [], []
        for link in stage.inbound:
            seller = None if link.supplier is None else chain.stages[link.supplier]
            name = seller and seller.name
            mail = [link.units * schedule[0] for schedule in opening.in_mail]
            asked, in_mail, _ = by_period(stage.name, name, mail, 0)
            goods, on_road, _ = by_period(
                name, stage.name, link.units * np.array(opening.in_transit), 1
            )
            owed = 0.0
            if seller:
                demand[:, link.supplier] += asked
                in_transit[link.supplier] += on_road
                place = seller.has_market + seller.outbound.index(link)
                owed = engine.agents[link.supplier].state.owed[place]
            arrived.append(goods.cumsum() / link.units)
            can_come.append(arrived[-1][-1] + (in_mail + owed + on_road) / link.units)
        made = np.min(arrived, axis=0) - log["queued"][:, number]
        second_source = log["expedited"][:, number].sum() - sum(state.plans.expedited)
        assert_close(log["received"][:, number].sum() - second_source, made[-1])
        if not stage.settings.expedite:
            assert_close(log["received"][:, number].cumsum(), made)
        assert_close(state.on_order - sum(state.plans.expedited), min(can_come) - made[-1])
    assert_close(log["demand"], demand)
    assert_close(log["in_transit"][-1], in_transit)
    flow = log["order"] + log["expedited"] - log["received"] - log["rejected"]
    assert_close(np.diff(log["on_order"], axis=0), flow[1:])


@given(scenario_tables(most_stages=5), st.data())
def test_carriers_that_take_the_scenario_s_delays_change_nothing(table, data):
    for stage in table["stage"]:
        if isinstance(stage.get("lead_time"), dict):
            stage["lead_time"] = 2
    scenario = cs.Scenario.from_dict(table)
    settings = {stage["name"]: stage for stage in table["stage"]}
    sim = cs.Simulation(scenario)
    sim.step(data.draw(st.integers(0, 3)))

    def carrier(message):
        if message.kind == "shipment":
            yield sim.env.timeout(settings[message.receiver].get("lead_time", 0) + 1)
        else:
            yield sim.env.timeout(settings[message.sender].get("order_delay", 0))

    for pipeline in sim.pipelines.values():
        pipeline.carrier = data.draw(st.sampled_from([carrier, carrier, None]))
    sim.step(scenario.periods - sim.period)
    assert_same(sim.result(), cs.simulate(scenario))


@given(ANY, SEEDS, st.lists(st.sampled_from([None, 0.5, 1, 2.25]), max_size=6))
def test_any_mix_of_runs_and_steps_equals_a_whole_run(scenario, seed, moves):
    sim = cs.Simulation(scenario)
    unruly(seed)(sim)
    for move in moves:
        if move:
            sim.env.run(until=sim.env.now + move)
            assert sim.period == min(math.ceil(sim.env.now) - 1, scenario.periods)
        elif sim.period < scenario.periods:
            sim.step()
    sim.env.run()
    assert_same(sim.result(), cs.simulate(scenario, setup=unruly(seed)), ["history", "schedules"])


class Prying(cs.Policy):
    kind: Literal["prying"] = "prying"

    def order(self, seen):
        return prying(seen)


def prying(seen):
    gap = 4 * seen.starting_level - seen.echelon_position
    return seen.demand + 0.1 * gap - 0.1 * seen.arriving[1] + 0.05 * seen.arriving[3]


@given(scenario_tables(most_stages=5))
def test_a_seat_sees_and_does_what_a_policy_would_on_either_engine(table):
    for stage in table["stage"]:
        for key in ("guidance", "frozen", "forecast", "expedite", "safety_periods"):
            stage.pop(key, None)
        stage["policy"] = {"kind": "out"}
    scenario = cs.Scenario.from_dict(table)
    seated = cs.simulate(scenario, setup=lambda sim: [sim.seat(n, prying) for n in sim.agents])
    own = scenario.replace({"*.policy": Prying()})
    assert_same(seated, cs.simulate(own))
    on_both(own)


def test_a_stage_that_reports_its_echelon_stock_counts_all_its_customers():
    """The second of a plant's two depots serves two shops, which sell 10 a period each."""
    market = {"demand": {"kind": "normal", "mean": 10, "sd": 0}}
    suppliers = {"near": "plant", "far": "plant", "a": "far", "b": "far"}
    stages = [
        {"name": name, "supplier": {supplier: 1}, **({} if name == "far" else market)}
        for name, supplier in suppliers.items()
    ]
    policy = {"kind": "echelon_base_stock", "level": 300}
    stages.append({"name": "plant", "supplier": {}, "policy": policy})
    scenario = cs.Scenario.from_dict({"periods": 8, "stage": stages})
    history = cs.simulate(scenario).history
    assert history.loc[history["stage"] == "far", "demand"].tolist() == [20] * 8
    on_both(scenario)
