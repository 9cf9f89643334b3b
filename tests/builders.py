"""Short ways to write the small scenarios that tests use."""

import numpy as np

import chainsim as cs
from chainsim.engines.batch.engine import Batch
from chainsim.engines.events.engine import EventsEngine
from chainsim.model.settings import ChainSettings
from chainsim.scenario.scenario import chain_of


def one_stage(demand, **settings):
    """Return a scenario with one stage, `shop`. Scenario keys and stage keys may be mixed."""
    if not isinstance(demand, dict):
        demand = {"kind": "series", "values": demand}
    top = {key: settings.pop(key) for key in list(settings) if key in ChainSettings.model_fields}
    return cs.Scenario.from_dict({"demand": demand, "stage": [{"name": "shop", **settings}], **top})


def finished(scenario, **options):
    """Return the events engine after a whole run."""
    engine = EventsEngine(chain_of(scenario), **options)
    engine.run(scenario.periods)
    return engine


def recorded(scenario):
    """Return all that was recorded of the first stage, as arrays."""
    return finished(scenario).log.record(0, scenario.periods)


def on_both(scenario):
    """Return the events engine after a whole run, in which the batch engine has recorded alike."""
    engine = finished(scenario)
    events = np.stack(list(engine.log.columns.values()), axis=-1)[scenario.warmup :]
    np.testing.assert_allclose(Batch(scenario, measures=()).history(tuple)[0], events, atol=1e-9)
    return engine


def column(scenario, name):
    """Return one column of a scenario's history as a list."""
    return cs.simulate(scenario).history[name].tolist()
