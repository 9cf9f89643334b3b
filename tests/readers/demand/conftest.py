from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def faults():
    return Path(__file__).with_name("faults")


@pytest.fixture
def columns(tmp_path):
    """Write columns under a line of headings. A single value fills its column."""

    def columns(headings, *cells, sep=","):
        filled = np.broadcast_arrays(*(np.array(own, dtype=object) for own in cells))
        lines = [sep.join(map(str, row)) for row in zip(*filled, strict=True)]
        path = tmp_path / "columns.csv"
        path.write_text("\n".join(filter(None, [headings, *lines])) + "\n", encoding="utf-8")
        return path

    return columns
