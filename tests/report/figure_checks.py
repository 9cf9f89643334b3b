"""What every figure must satisfy."""

import warnings
from itertools import combinations

from matplotlib.text import Text


def drawn_texts(figure):
    """Return (text, box) for each piece of text that a draw really puts on the page."""
    drawn = {}
    original = Text.draw

    def spy(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[id(text)] = (text.get_text(), Text.get_window_extent(text, renderer))

    Text.draw = spy
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            figure.canvas.draw()
    finally:
        Text.draw = original
    return list(drawn.values())


def assert_readable(figure):
    """No text overlaps other text or leaves the page, and all axes are labelled."""
    texts = drawn_texts(figure)
    for (first, a), (second, b) in combinations([(t, box.padded(-0.5)) for t, box in texts], 2):
        assert not a.overlaps(b), f"{first!r} overlaps {second!r}"
    page = figure.bbox.padded(1)
    for text, box in texts:
        assert page.contains(*box.min) and page.contains(*box.max), f"{text!r} is cut off"
    for axes in figure.axes:
        if axes.axison and axes.get_visible() and axes.get_label() != "<colorbar>":
            if axes.get_title("left") and not len(axes.get_xticks()):
                continue  # Its bars carry their values, and its title says of what.
            across = axes.get_shared_x_axes().get_siblings(axes)
            up = axes.get_shared_y_axes().get_siblings(axes)
            assert figure.get_supxlabel() or any(each.get_xlabel() for each in across)
            assert figure.get_supylabel() or any(each.get_ylabel() for each in up)
