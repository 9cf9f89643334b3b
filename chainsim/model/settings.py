"""The keys of a scenario and of its stages, with their types and ranges."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, ValidationInfo, create_model, field_validator

from chainsim.errors import suggestion
from chainsim.model import distributions, mmse, mrp, seasonal  # noqa: F401  (makes their kinds known)
from chainsim.model.calendar import Calendar, TimeUnit
from chainsim.model.costs import Costs
from chainsim.model.demand import Demand
from chainsim.model.failures import Breakdowns, Outages, Vendor, Yield
from chainsim.model.faults import BRANCH
from chainsim.model.forecasts import Forecast, Mean
from chainsim.model.guidance import Guidance
from chainsim.model.lead_time import Delay, RandomLeadTime
from chainsim.model.limits import MAX_HORIZON, MAX_LEAD_TIME, MAX_MEMORY, MAX_PERIODS, MAX_STAGES
from chainsim.model.policies import OrderUpTo, Policy
from chainsim.model.resources import Resource, Use
from chainsim.model.rule import AnyCase, Name, Settings, Whole, kinds_of, member_of

FORMAT = 1


def _by_type(*types: type) -> Discriminator:
    """Check a value against the one branch of a union that its type points to."""
    return Discriminator(lambda value: f"{BRANCH}{isinstance(value, types)}")


_MATCH, _OTHER = Tag(f"{BRANCH}True"), Tag(f"{BRANCH}False")

LeadTime = Annotated[
    Annotated[RandomLeadTime, _MATCH] | Annotated[Delay, _OTHER], _by_type(dict, RandomLeadTime)
]
Pipeline = Annotated[Annotated[list[float], _MATCH] | Annotated[float, _OTHER], _by_type(list)]
NumberOrOptimal = Annotated[
    Annotated[Literal["optimal"], AnyCase, _MATCH] | Annotated[float, _OTHER], _by_type(str)
]
AnyDemand = Annotated[Demand, member_of(Demand)]
AnyGuidance = Annotated[Guidance, member_of(Guidance)]


class Initial(Settings):
    """How a stage starts, where it should not start at rest."""

    net_stock: float | None = None
    """Stock on hand less backlog before period 1; by default the policy's resting stock."""
    pipeline: Pipeline | None = None
    """The open orders: one number for each, or a list of Tp + 1, first to arrive first."""
    arriving: list[float] | None = None
    """In place of `pipeline`: the open orders that are usable in periods 1, 2, …, however many."""


class Expedite(Settings):
    """A second source, which is faster than the usual one and never runs short."""

    lead_time: Delay = 0
    """Periods of shipping, fewer than the stage's Tp; goods are usable in the period after."""
    premium: float = Field(default=0.0, ge=0)
    """What each expedited unit adds to the order cost. `costs.unit` is not paid on it."""


if TYPE_CHECKING:
    _WithYield = Settings
else:  # `yield` is a keyword, so no class body can declare it.
    _YIELD = "The good share of each period's receipt: `{ mean = 0.8, sd = 0.1 }`."
    _WithYield = create_model(
        "_WithYield",
        __base__=Settings,
        **{"yield": (Yield | None, Field(default=None, description=_YIELD))},
    )


class StageSettings(_WithYield):
    """One `[[stage]]` table: a place that holds stock and orders more."""

    name: Name
    """Any text but `*`."""
    description: str = ""
    """What the item is, for reports."""
    supplier: dict[str, Annotated[float, Field(gt=0)]] | None = None
    """A stage's name, or a bill of materials: `{ frames = 1, wheels = 2 }`. If no stage names one,
    each buys from the next listed."""
    vendor: str | None = None
    """The `[[vendor]]` that a stage with no supplier buys from."""
    demand: AnyDemand | None = None
    """This stage's own market. Without it, a stage that supplies no one has the scenario's."""
    order_delay: Delay = 0
    """Periods until the supplier sees a call-off."""
    lead_time: LeadTime = 0
    """Periods of shipping; goods are usable in the period after. A random one is a table."""
    expedite: Expedite | None = None
    """A second, faster source, for a policy such as `dual_index`."""
    shortage: Annotated[Literal["backlog", "lost", "borrow"], AnyCase] | None = None
    """What becomes of demand that stock does not cover; by default it is backlog."""
    allocation: Annotated[Literal["priority", "proportional"], AnyCase] = "priority"
    """How customers share short stock: in the order listed, or each the same share."""
    shelf_life: Whole | None = Field(default=None, ge=1, le=MAX_MEMORY)
    """In how many periods goods can be shipped, that of their arrival included."""
    issue: Annotated[Literal["fifo", "lifo"], AnyCase] = "fifo"
    """Whether goods with a shelf life are shipped oldest first or newest first."""
    outages: Outages = Field(default=[])
    """Periods in which the stage ships nothing, as `[[first, last], …]`."""
    breakdowns: Breakdowns | None = None
    """Such periods at random: `{ fail = 0.04, recover = 0.25 }`."""
    initial: Initial = Initial()
    """The opening stock and open orders; by default the stage starts at rest."""
    forecast: Annotated[Forecast, member_of(Forecast)] = Mean()
    """How the stage forecasts its demand."""
    policy: Annotated[Policy, member_of(Policy)] = OrderUpTo()
    """How the stage decides its call-off."""
    guidance: AnyGuidance | None = None
    """The order forecasts that go with each call-off; by default none."""
    frozen: Whole = Field(default=0, ge=0, le=MAX_HORIZON)
    """How many of those order forecasts are binding."""
    safety_stock: NumberOrOptimal = 0.0
    """The target net stock: a number, or `"optimal"` for the cheapest at its cost rates."""
    safety_periods: float = 0.0
    """Periods of forecast demand that are added to that target."""
    review_period: Whole = Field(default=1, ge=1, le=MAX_LEAD_TIME)
    """Periods from one call-off to the next."""
    whole_units: bool = False
    """Whether call-offs are rounded, half up, to whole units."""
    min_order: float | None = Field(default=None, ge=0)
    """The least call-off above zero."""
    order_multiple: float | None = Field(default=None, gt=0)
    """The step to which call-offs are rounded up."""
    capacity: float | None = Field(default=None, ge=0)
    """The largest call-off."""
    uses: dict[str, Use] = Field(default={})
    """What a call-off takes of each resource: `{ press = { per_unit = 0.5, setup = 2 } }`."""
    fixed_orders: list[float] = Field(default=[])
    """Quantities that replace the first call-offs."""
    regular_capacity: NumberOrOptimal | None = None
    """The call-off beyond which overtime is paid; `"optimal"` by default if `costs.regular` or
    `costs.overtime` is set."""
    costs: Costs = Costs()
    """The rates that the stage pays; each is 0 by default."""
    unit_value: float | None = Field(default=None, ge=0)
    """What a unit is worth, for the value of stock in a plant's report. It changes no cost."""

    @field_validator("supplier", mode="before")
    @classmethod
    def _read_supplier(cls, supplier: Any) -> Any:
        if not isinstance(supplier, str | dict | None):
            raise ValueError(
                f'found {supplier!r:.40}. Name one, as in "plant", or give the units from each, '
                "as in { frames = 1, wheels = 2 }."
            )
        return {supplier: 1.0} if isinstance(supplier, str) else supplier

    @classmethod
    def _explain_unknown(cls, key: str) -> str:
        if key == "resource":
            return "a stage names its resources in `uses`, as in uses = { press = 0.5 }."
        if key in Breakdowns.model_fields:
            return "write it as breakdowns = { fail = …, recover = … }."
        if key in ChainSettings.model_fields:
            return f"'{key}' is a key of the scenario. Move it above the first table."
        if key in Costs.model_fields:
            return f"'{key}' is a cost rate. Write it as costs = {{ {key} = … }}."
        for family, table in ((Policy, "policy"), (Forecast, "forecast"), (Guidance, "guidance")):
            if any(key in rule.model_fields for rule in kinds_of(family).values()):
                return f"'{key}' belongs in a rule's table, as in {table} = {{ {key} = …, … }}."
        return super()._explain_unknown(key)

    @property
    def yield_(self) -> Yield | None:
        share: Yield | None = getattr(self, "yield")
        return share

    @property
    def planned_lead_time(self) -> int:
        """The shipping time that the stage plans with."""
        if isinstance(self.lead_time, RandomLeadTime):
            return self.lead_time.planned()
        return self.lead_time

    @property
    def target_periods(self) -> float:
        """The periods of forecast demand in the target."""
        if isinstance(self.lead_time, RandomLeadTime) and self.lead_time.plan_with is not None:
            rounded_off = self.lead_time.plan_with - self.planned_lead_time
            return self.safety_periods + rounded_off * self.policy._stock_per_wip()
        return self.safety_periods

    @property
    def horizon(self) -> int:
        """How many order forecasts go with each call-off."""
        return 0 if self.guidance is None else self.guidance.horizon

    @property
    def wants_optimal_stock(self) -> bool:
        return isinstance(self.safety_stock, str)

    @property
    def wants_optimal_capacity(self) -> bool:
        if self.regular_capacity is None:
            return bool(self.costs.regular or self.costs.overtime)
        return isinstance(self.regular_capacity, str)


class ChainSettings(Settings):
    """The top of a scenario."""

    format: Whole = FORMAT
    """The version of the file format."""
    name: str = ""
    """A title for reports."""
    description: str = ""
    """A few words for reports."""
    periods: Whole | None = Field(default=None, ge=1, le=MAX_PERIODS)
    """The length of a run; by default that of the demand series, or else 1,000."""
    calendar: Calendar | None = None
    """The periods' dates, for tables and figures: `{ start = "2027-01-04", period = "week" }`."""
    time_unit: TimeUnit | None = None
    """What reports call a period where there is no `calendar`, such as `"week"`."""
    warmup: Whole = Field(default=0, ge=0)
    """How many first periods are left out of the summary."""
    seed: Whole = Field(default=0, ge=0, lt=2**63)
    """Fixes the random numbers, together with the replication's number."""
    linear: bool = False
    """The papers' world: supply is guaranteed, and orders may be negative."""
    nervousness_weight: float = Field(default=0.5, gt=0, le=1)
    """How much more near order forecasts count than far ones."""
    reschedule_tolerance: float = Field(default=0.0, ge=0)
    """The share by which a scheduled quantity may rise or fall with no rescheduling message."""
    demand: AnyDemand | None = None
    """The demand of each stage that supplies no one and has none of its own."""
    resource: list[Resource] = Field(default=[])
    """One `[[resource]]` table for each machine or crew that stages share."""
    vendor: list[Vendor] = Field(default=[])
    """One `[[vendor]]` table for each named outside source."""
    stage: list[StageSettings]
    """One `[[stage]]` table for each stage, market end first."""

    @property
    def period_noun(self) -> str:
        return self.calendar.period if self.calendar else self.time_unit or "period"

    def period_name(self, period: float) -> str:
        """Return "period 3" or "week 3", with its date if it has one."""
        date = f" ({self.calendar.label(period)})" if self.calendar else ""
        return f"{self.period_noun} {period:,.0f}{date}"

    @field_validator("resource", "vendor", mode="before")
    @classmethod
    def _check_listed(cls, tables: Any, info: ValidationInfo) -> Any:
        if isinstance(tables, str) and info.field_name == "vendor":
            raise ValueError("a stage names its vendor. Move this below a [[stage]] line.")
        if not isinstance(tables, list):
            raise ValueError(
                f"a list is needed. Start each with [[{info.field_name}]], in double brackets."
            )
        return tables

    @field_validator("stage", mode="before")
    @classmethod
    def _check_stage_count(cls, stages: Any) -> Any:
        if not isinstance(stages, list) or not stages:
            raise ValueError(
                "a list of one or more stages is needed. Start each with [[stage]], in double "
                "brackets."
            )
        if len(stages) > MAX_STAGES:
            raise ValueError(f"found {len(stages):,} stages. The limit is {MAX_STAGES:,}.")
        return stages

    @classmethod
    def _explain_unknown(cls, key: str) -> str:
        if key in StageSettings.model_fields:
            return f"'{key}' is a key of a stage. Move it below a [[stage]] line."
        return f"unknown key '{key}'. {suggestion(key, cls.model_fields)}"


_LEVELS = ("reorder_point", "fast_level", "level", "desired_stock")


def stock_settings(stage: StageSettings) -> dict[str, Any]:
    """Return the settings that, raised together, raise a stage's stock and change nothing else."""
    levels = {f"policy.{k}": v for k, v in stage.policy if k in _LEVELS and isinstance(v, float)}
    return levels or {"safety_stock": stage.safety_stock}
