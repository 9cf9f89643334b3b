import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

import chainsim as cs
from chainsim.report import fonts, style
from tests.builders import one_stage
from tests.report.figure_checks import assert_readable, drawn_texts
from tests.studies.simulate.sample_runs import ODD_NAMES, line, tree

FIGURES = ("overview", "orders", "net_stock", "bullwhip", "forecast_error", "waterfall", "network")


@pytest.mark.slow
@pytest.mark.parametrize("stages", [1, 4, 30])
@pytest.mark.parametrize("figure", FIGURES)
def test_no_text_overlaps_and_axes_are_labelled(figure, stages):
    assert_readable(line(stages).plot(figure))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("figure", "stages"), [("network", 30), ("network", 100), ("overview", 100)]
)
def test_trees_are_readable(figure, stages):
    assert_readable(tree(stages).plot(figure))


@pytest.mark.slow
@pytest.mark.parametrize("demand", [[5], [0] * 20])
def test_a_run_in_which_nothing_varies_is_readable(demand):
    figure = cs.simulate(one_stage(demand)).plot()
    assert_readable(figure)
    assert "undefined" in [text for text, _ in drawn_texts(figure)]


def test_names_are_drawn_as_typed():
    titles = [axes.get_title("left") for axes in line(4).plot("orders").axes]
    assert [title.replace(r"\$", "$").lstrip("\u200b") for title in titles] == list(ODD_NAMES)


def test_names_that_differ_only_where_they_are_cut_stay_apart():
    names = [f"{'a' * 30}{letter}{'z' * 30}" for letter in "xy"]
    assert len(set(style.plain_names(names))) == 2


def test_orders_are_the_history_on_one_scale():
    run = line(4)
    panels = run.plot("orders").axes
    assert len({axes.get_ylim() for axes in panels}) == 1
    for name, axes in zip(ODD_NAMES, panels, strict=True):
        rows = run.history[run.history["stage"] == name]
        demand, orders = (drawn.get_ydata().tolist() for drawn in axes.lines)
        assert (demand, orders) == (rows["demand"].tolist(), rows["order"].tolist())


def test_a_stage_has_one_colour_in_every_figure():
    run = line(4)
    colours = [
        [axes.lines[-1].get_color() for axes in run.plot("orders").axes],
        [axes.lines[-1].get_color() for axes in run.plot("net_stock").axes],
        [drawn.get_color() for drawn in run.plot("forecast_error").axes[0].lines],
        [bar.get_facecolor() for bar in run.plot("bullwhip").axes[0].patches],
        [box.get_edgecolor() for box in run.plot("network").axes[0].patches[:4]],
    ]
    assert len({tuple(map(to_hex, each)) for each in colours}) == 1
    assert len(set(colours[0])) == 4


# Machado, Oliveira & Fernandes (2009), at full severity, for linear RGB.
SIGHTS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.mark.parametrize("sight", SIGHTS)
@pytest.mark.parametrize(("stages", "least"), [(4, 10), (30, 5)])
def test_colours_can_be_told_apart_with_any_colour_blindness(sight, stages, least):
    """The distance is CIE76, in which about 2.3 is just noticeable."""
    rgb = np.array([to_rgb(style.stage_colour(position)) for position in range(stages)])
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    seen = np.clip(linear @ np.transpose(SIGHTS[sight]), 0, 1)
    to_xyz = np.array([[0.412, 0.358, 0.180], [0.213, 0.715, 0.072], [0.019, 0.119, 0.950]])
    x, y, z = np.cbrt(seen @ to_xyz.T / to_xyz.sum(axis=1)).T
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    distances = np.linalg.norm(lab[:, None] - lab, axis=2)
    assert distances[np.triu_indices(stages, 1)].min() > least


def test_a_long_run_loses_no_spike():
    demand = [10.0] * 5_000
    demand[3_333] = 99
    figure = cs.simulate(one_stage(demand)).plot("whole_run")
    assert_readable(figure)
    assert [drawn.get_ydata().max() for drawn in figure.axes[0].lines] == [99, 99]


def charts(run):
    return {chart.name: chart for chart in run.result_folder().report.charts()}


def test_the_whole_run_is_reported_only_where_the_close_up_misses_something():
    steady = {"kind": "normal", "mean": 100, "sd": 10}
    assert "whole_run" not in charts(cs.simulate(one_stage(steady, periods=3_000)))
    late = steady | {"shocks": [{"first": 2_500, "last": 2_500, "add": 200}]}
    figure = charts(cs.simulate(one_stage(late, periods=3_000)))["whole_run"].draw()
    assert all(len(line.get_ydata()) <= style.MOST_POINTS for line in figure.axes[0].lines)


def test_a_flat_line_gets_a_sentence_and_no_panel():
    stages = [{"name": "shop", "guidance": "projected", "frozen": 2, "safety_stock": 99}]
    stages.append({"name": "depot", "forecast": "customer_schedule"})
    demand = {"kind": "normal", "mean": 100, "sd": 10}
    run = cs.simulate(cs.Scenario.from_dict({"periods": 30, "demand": demand, "stage": stages}))
    chart = charts(run)["net_stock"]
    assert [axes.get_title("left") for axes in chart.draw().axes] == ["shop"]
    assert "does not change at depot" in chart.caption
    assert list(charts(cs.simulate(one_stage([3] * 9)))) == ["swings"]


def test_the_load_chart_shows_the_peak_of_a_long_run():
    demand = [10.0] * 1_000
    demand[700] = 30
    press = {"resource": [{"name": "press", "capacity": 12}]}
    stage = {"name": "bracket", "uses": {"press": {"per_unit": 0.5, "setup": 2}}}
    table = {"demand": {"kind": "series", "values": demand, "start": 10}, "stage": [stage], **press}
    run = cs.simulate(cs.Scenario.from_dict(table))
    assert run.resources.iloc[700].tolist() == [701, "press", 2 + 0.5 * 30, 12, 12, 17]
    assert "resources" in run.result_folder().tables and "Periods short" in repr(run)
    figure = charts(run)["load"].draw()
    assert_readable(figure)
    new, capacity, wait = (each.get_data().values for axes in figure.axes for each in axes.patches)
    assert (new.max(), new.min(), capacity.min(), wait.max()) == (17, 7, 12, 5 / 12)


@pytest.mark.slow
def test_a_large_run_draws_its_worst_stages_and_no_more():
    run = tree(100)
    for chart in charts(run).values():
        panels = chart.draw().axes
        assert len(panels) <= 10 and all(len(axes.lines) <= 12 for axes in panels)
    worst = run.summary["instability"].nlargest(10).index
    titles = [axes.get_title("left") for axes in run.plot("orders").axes]
    assert all(name[-2:] in title for name, title in zip(worst, titles, strict=True))


def named(name):
    demand = {"kind": "series", "values": [1, 5]}
    return cs.simulate(cs.Scenario.from_dict({"demand": demand, "stage": [{"name": name}]}))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["北京倉庫", "とうきょう", "부산 공장"])
def test_east_asian_names_are_drawn_where_a_font_has_them(name):
    if fonts.undrawable(name):
        pytest.skip("no font here has these letters")
    pictures = {
        style.image(named(each).plot("orders"), "png", dpi=50)
        for each in (name, name[1::-1] + name[2:])
    }
    assert len(pictures) == 2  # Boxes would look the same in any order.


def test_letters_that_no_font_has_give_a_warning(monkeypatch):
    monkeypatch.setattr(fonts, "_font_with", lambda letter: None)
    with pytest.warns(cs.ChainsimWarning, match="No font .* 北京"):
        style.image(named("北京").plot("orders"), "png", dpi=50)


def test_parts_are_drawn_in_sets():
    run = cs.simulate(cs.load("assembly").replace({"periods": 30}))
    spokes = run.plot("orders").axes[-1]
    assert spokes.get_title("left") == "spokes ÷ 64"
    assert (64 * spokes.lines[1].get_ydata()).tolist() == run.history["order"][4::5].tolist()
    labels = [text for text, _ in drawn_texts(run.plot("network"))]
    assert {"×2", "×32", *run.scenario.stages} <= set(labels)


def test_a_waterfall_colours_what_changed():
    scenario = one_stage([4, 4, 4, 9], forecast="naive", guidance="demand_forecast")
    changes = cs.simulate(scenario).plot("waterfall").axes[0].collections[0].get_array()
    assert not changes[:3].any()
    assert changes[3].compressed().tolist() == [10, *[5] * 12, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["waterfal"], "Did you mean 'waterfall'"),
        (["waterfall"], "no stage sends order forecasts"),
        (["waterfall", "shop"], "'shop' sends no order forecasts"),
        (["waterfall", "shoq"], "Did you mean 'shop'"),
        (["orders", "shop"], "shows all the stages"),
    ],
)
def test_a_figure_that_does_not_exist_is_refused(arguments, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.simulate(one_stage([1, 2, 3])).plot(*arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "figure", "columns"),
    [("dual-sourcing", "orders", ["expedited"]), ("perishables", "net_stock", ["lost", "waste"])],
)
def test_units_that_the_lines_leave_out_are_drawn_as_bars(scenario, figure, columns):
    run = cs.simulate(cs.load(scenario).replace({"periods": 100, "warmup": 0}))
    drawing = run.plot(figure)
    assert_readable(drawing)
    drawn = [abs(patch.get_data().values).tolist() for patch in drawing.axes[0].patches]
    assert drawn == [run.history[column].tolist() for column in columns]


def test_the_headline_gives_the_share_of_the_second_source():
    run = cs.simulate(cs.load("dual-sourcing").replace({"periods": 100, "warmup": 0}))
    slow, fast = run.history[["order", "expedited"]].sum()
    assert f"{fast / (slow + fast):.1%} at shop" in " ".join(repr(run).split())


@pytest.mark.slow
def test_a_folder_keeps_the_usual_figures_that_its_page_leaves_out(tmp_path):
    run = cs.simulate(one_stage({"kind": "normal", "mean": 10, "sd": 0}, periods=3_000))
    written = {file.stem for file in run.save(tmp_path).glob("*.pdf")}
    assert written == {"orders", "net_stock", "bullwhip", "whole_run", "network", "swings"}
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 1
