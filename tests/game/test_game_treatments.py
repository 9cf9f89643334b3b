"""Treatments, and what each role sees."""

import random

import pytest

from chainsim.errors import ChainsimError
from chainsim.game.preparation import drawn_demand, prepare, set_up
from chainsim.game.presets import PRESETS
from chainsim.game.remedies import REMEDIES, remedied
from chainsim.game.settings import Game
from chainsim.game.setups import Setup
from chainsim.game.team import played_by_bots
from chainsim.game.treatments import differences, treatments_of
from chainsim.scenario.scenario import to_toml
from tests.game.test_game_rules import LINE
from tests.game.test_game_settings import preview

ROLES = ("retailer", "wholesaler", "distributor", "factory")
AIDS = ("pipeline", "market", "chain", "suggestion")
CONTROL = {"name": "Control"}


def treated(*treatments, making=prepare, **game):
    asked = Game.model_validate({**game, "treatments": [CONTROL, *treatments]})
    return treatments_of(making(asked), asked)


def orders(setup):
    engine = played_by_bots(setup.scenario)
    return [engine.log.record(role, engine.period).order.tolist() for role in range(4)]


def some_conditions(chance):
    conditions = {
        "bots": chance.choice(["typical", "pass_through", "proportional"]),
        "roles": [{"lead_time": chance.randint(0, 3), "holding": 2.0}, {}, {"order_delay": 1}, {}],
        "forecasts": {"weeks": 3, "frozen": chance.randint(0, 2)},
        "sees": {role: chance.sample(AIDS, chance.randint(0, 4)) for role in ROLES},
    }
    return dict(chance.sample(sorted(conditions.items()), chance.randint(0, 4)))


@pytest.mark.parametrize("seed", range(8))
def test_a_treatment_is_the_game_with_its_settings_and_then_its_remedies(seed):
    chance = random.Random(seed)
    game = {"preset": chance.choice(["steady", "shared", "short"]), "seed": seed, "weeks": 10}
    conditions, remedies = some_conditions(chance), chance.sample(sorted(REMEDIES), seed % 3)
    control, other = treated({"name": "B", "remedies": remedies, **conditions}, **game)
    assert control.setup == prepare(Game(**game))
    expected = remedied(prepare(Game.model_validate(game | conditions)), remedies)
    assert other.setup == expected
    assert bool(differences(other, control)) == (other.setup != control.setup)


@pytest.mark.parametrize("making", [prepare, set_up])
def test_treatments_share_a_demand_that_was_drawn_with_no_seed_given(making):
    longer = {"name": "B", "roles": [{"lead_time": 6}] * 4, "remedies": ["frozen"]}
    control, other = treated(longer, making=making, preset="steady")
    assert control.setup.demand.is_random == (making is set_up)
    first, second = (drawn_demand(each.setup.scenario, True) for each in (control, other))
    assert first == second and len(set(first)) > 3


def test_a_treatment_changes_only_what_it_names():
    game = {"roles": [{"lead_time": 3, "backlog": 7.0}] * 4, "sees": ["chain"], "bots": "typical"}
    asked = {"name": "B", "roles": [{"holding": 2.0}, {}, {}, {}], "sees": {"factory": []}}
    control, other = treated(asked, **game)
    retailer = other.setup.stages[0].settings
    assert (retailer.lead_time, retailer.costs.backlog, retailer.costs.holding) == (3, 7, 2)
    assert [other.setup.aids_of(role) for role in ROLES] == [{"chain"}] * 3 + [set()]
    assert differences(other, control) == [
        "The factory does not see every role's stock, backlog and shipments.",
        "Holding cost at the retailer: 2, not 0.5.",
    ]


def test_what_the_bots_make_of_a_remedy_is_said_in_plain_words():
    control, visible, short = treated(*({"name": n, "remedies": [n]} for n in ("visible", "short")))
    assert differences(visible, control) == [
        "Everyone sees every role's stock, backlog and shipments.",
        "The bots count 100% of what they have on order, not 34%.",
    ]
    assert differences(control, short) == [
        "Weeks of mail at the retailer, wholesaler and distributor: 2, not 1.",
        "Weeks of shipping: 1, not 0.",
    ]


def test_other_bots_still_plan_from_the_forecasts_that_their_seat_is_sent():
    control, other = treated({"name": "B", "bots": "typical"}, preset="call-offs")
    assert orders(other.setup) == orders(control.setup)


def test_only_the_bots_of_roles_that_see_the_market_forecast_from_it():
    blind, told = (prepare(Game(sees=sees)) for sees in ([], {"distributor": ["market"]}))
    by_hand = Setup(blind.scenario.replace({"distributor.forecast.source": "market"}))
    assert orders(told) == orders(by_hand)
    step = [[weeks[4] for weeks in orders(each)] for each in (blind, told)]
    assert [a != b for a, b in zip(*step, strict=True)] == [False, False, True, False]
    # Through order forecasts, which replace the bots' own, and back.
    again = told.sending(3, 0)
    assert ["market" in again.aids_of(role) for role in range(4)] == [False, False, True, False]
    assert orders(again.sending(0, 0)) == orders(told)


@pytest.mark.parametrize("name", REMEDIES)
@pytest.mark.parametrize("sees", [["chain"], {"retailer": [], "factory": ["market", "suggestion"]}])
def test_a_remedy_adds_just_its_aids_to_each_role_s_own(name, sees):
    before = prepare(Game(weeks=3, sees=sees))
    after = remedied(before, [name])
    for role in ROLES:
        assert after.aids_of(role) == before.aids_of(role) | set(REMEDIES[name].shows)


def test_aids_are_stored_by_role_whatever_its_name_and_as_before_if_all_see_alike():
    for preset in PRESETS:
        setup = set_up(Game(preset=preset))
        assert setup.text == f"# In the Beer Game, players see: pipeline\n{to_toml(setup.scenario)}"
    name = 'Öl: "b" also sees: x'
    text = LINE.format("").replace('"shop"', f"'{name}'")
    setup = set_up(Game(scenario=text, sees={name: ["chain"]}))
    assert Setup.read(setup.text, "text") == setup
    assert (setup.aids_of(name), setup.aids_of(1)) == ({"chain"}, {"pipeline"})
    with pytest.raises(ChainsimError, match="no role"):
        Setup.read(setup.text.replace("Öl", "Oil", 1), "text")


def test_the_preview_plays_each_treatment_and_says_what_changes_nothing(client):
    treatments = [
        CONTROL,
        {"name": "A/A", "remedies": ["shared"]},
        {"name": "Seen", "sees": ["market", "chain"]},
        {"name": "Short", "remedies": ["short"]},
    ]
    shown = preview(client, preset="shared", treatments=treatments)["treatments"]
    assert [sum(each["bots"]["costs"]) for each in shown[:3]] == [979.5] * 3
    assert sum(shown[3]["bots"]["costs"]) < 979.5
    assert [each["same_as"] for each in shown] == [None, "Control", None, None]
    assert [each["remedies"] for each in shown] == [[], [], [], ["short"]]
    assert [len(each["notes"]) for each in shown] == [0, 2, 1, 0]


@pytest.mark.parametrize(
    ("players", "doubted"),
    [({}, []), ({"team_size": 3}, []), ({"team_size": 2}, ["Up"]), ({"role": "factory"}, ["Down"])],
)
def test_the_preview_says_where_only_bots_would_be_shown_something(client, players, doubted):
    halves = {"Down": ("retailer", "wholesaler"), "Up": ("distributor", "factory")}
    treatments = [
        {"name": name, "sees": {role: ["pipeline", "chain"] for role in roles}}
        for name, roles in halves.items()
    ]
    shown = preview(client, treatments=treatments, **players)["treatments"]
    named = [e["name"] for e in shown if any(halves[e["name"]][1] in n for n in e["notes"])]
    assert named == doubted


def test_a_saved_file_holds_its_treatments_unless_the_request_has_its_own(client):
    other = {"name": 'Öl "2"', "remedies": ["short"], "sees": {"factory": ["market"]}}
    saved = preview(client, preset="steady", treatments=[CONTROL, other])
    for text in (saved["file"], saved["file"].replace("\n", "\r\n")):
        assert preview(client, scenario=text)["treatments"] == saved["treatments"]
    assert preview(client, scenario=saved["file"], treatments=None)["treatments"] == []
    spoilt = client.post("/api/preview", json={"scenario": saved["file"][:-5]})
    assert spoilt.status_code == 400


@pytest.mark.parametrize(
    ("others", "named"),
    [
        ([], "treatments"),
        ([{"name": name} for name in "BCDE"], "treatments"),
        ([{"name": " control"}], "control"),
        ([{"name": " "}], "name"),
        ([{"name": "B", "remedies": ["shard"]}], "'shared'"),
        ([{"name": "B", "sees": {"factroy": []}}], "'factory'"),
        ([{"name": "B", "sees": {"factory": ["all"]}}], "'chain'"),
        ([{"name": "Bee", "roles": [{}]}], "Bee"),
        ([{"name": "B", "weeks": 5}], "weeks"),
    ],
)
def test_bad_treatments_are_refused_by_name(client, others, named):
    response = client.post("/api/preview", json={"treatments": [CONTROL, *others]})
    assert (response.status_code, named in response.text) == (400, True), response.text
