"""Which figures a run has, and what their captions say."""

from collections.abc import Callable
from functools import cached_property, partial

from matplotlib.figure import Figure

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.chain import Chain
from chainsim.report import schedule_figures, style
from chainsim.report.document import Chart
from chainsim.studies.simulate import figures, network_figure
from chainsim.studies.simulate.view import RunView

_MOST_WATERFALLS = 6


class RunCharts:
    def __init__(self, run: RunView) -> None:
        self._run = run

    def draw(self, figure: str, stage: str | None) -> Figure:
        summary = self._run.results.summary
        drawings: dict[str, Callable[[], Figure]] = {
            "overview": lambda: figures.overview(self._timeline, summary),
            "orders": lambda: figures.orders(self._timeline),
            "net_stock": lambda: figures.net_stock(self._timeline),
            "whole_run": lambda: figures.whole_run(self._timeline),
            "bullwhip": lambda: figures.bullwhip(summary),
            "forecast_error": self._forecast_error,
            "waterfall": lambda: self._waterfall(stage),
            "network": lambda: network_figure.network(self._run.chain),
        }
        if not isinstance(figure, str) or figure not in drawings:
            raise ChainsimError(
                f"plot: there is no figure named {figure!r:.40}. "
                f"{suggestion(str(figure), drawings)}"
            )
        if stage is not None and figure != "waterfall":
            raise ChainsimError(
                f"plot: '{figure}' shows all the stages. Leave out `stage`, or ask for 'waterfall'."
            )
        if not self._run.periods and figure != "network":
            raise ChainsimError("plot: no period has been run yet. Call step() first.")
        return drawings[figure]()

    def of_flow(self) -> list[Chart]:
        """Return the figures of orders and stock."""
        timeline = self._timeline
        captions = {
            "orders": f"The demand on each stage and its orders, on one scale. {timeline.scope()}",
            "net_stock": f"Stock on hand less backlog, as each period ends. {timeline.scope()}",
            "bullwhip": "How much orders and net stock vary, against market demand. Beyond the "
            "dashed line, a stage amplifies what the market does.",
        }
        if timeline.close_up != timeline.whole:
            captions["whole_run"] = "Orders and net stock over the whole run."
        return [self._chart(name, caption) for name, caption in captions.items()]

    def of_schedules(self) -> list[Chart]:
        """Return the figures of nervousness: none, if no stage sends order forecasts."""
        senders = self._run.senders
        shown = [senders[position] for position in style.spread(len(senders), _MOST_WATERFALLS)]
        charts = [
            Chart(
                f"waterfall_{self._run.chain.number_of(name) + 1}",
                partial(self._waterfall, name),
                "" if name != shown[0] else schedule_figures.WATERFALL_CAPTION,
            )
            for name in shown
        ]
        if senders and self._run.results.by_lag["variance"].notna().any():
            charts.append(self._chart("forecast_error", schedule_figures.ERROR_BY_LAG_CAPTION))
        return charts

    def of_network(self) -> Chart:
        units = any(link.units != 1 for stage in self._run.chain.stages for link in stage.inbound)
        caption = "Goods flow towards the market, and orders the other way."
        if units:
            caption += " ×2 on a link means two parts in each unit."
        return self._chart("network", caption)

    def _chart(self, name: str, caption: str) -> Chart:
        return Chart(name, partial(self.draw, name, None), caption.strip())

    @cached_property
    def _timeline(self) -> figures.Timeline:
        chain = self._run.chain
        names = [stage.name for stage in chain.stages]
        markets = [names[number] for number in chain.markets]
        history, periods = self._run.results.history, self._run.periods
        return figures.Timeline(history, names, markets, periods, chain.warmup, _set_sizes(chain))

    def _forecast_error(self) -> Figure:
        self._sender(None)
        results = self._run.results
        if results.by_lag["variance"].isna().all():
            raise ChainsimError(
                "plot: too few periods were measured to judge the order forecasts. Run for longer."
            )
        return figures.forecast_error(self._timeline, results.by_lag)

    def _waterfall(self, stage: str | None) -> Figure:
        name, schedules = self._sender(stage), self._run.results.schedules
        return schedule_figures.waterfall(schedules[schedules["stage"] == name], name)

    def _sender(self, stage: str | None) -> str:
        senders = self._run.senders
        if stage is not None:
            self._run.chain.number_of(stage)
        if not senders or stage not in (None, *senders):
            who = "no stage sends" if stage is None else f"'{stage}' sends no"
            raise ChainsimError(
                f'plot: {who} order forecasts. To have some, set guidance = "projected".'
            )
        return stage or senders[0]


def _set_sizes(chain: Chain) -> list[float]:
    """Return each stage's units in one unit sold: the most, if it goes into several products."""
    sizes = [1.0] * len(chain.stages)
    for number in chain.network.order:
        links = chain.network.outbound[number]
        sizes[number] = max((link.units * sizes[link.customer] for link in links), default=1.0)
    return sizes
