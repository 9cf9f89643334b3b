"""A report's page, in a real Chromium."""

import pytest

from tests.browser import PHONE, assert_accessible
from tests.studies.simulate.sample_runs import long_name, tree

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    folder = tree(40).save(tmp_path_factory.mktemp("report"))
    page = browser.new_page(viewport=PHONE)
    page.goto((folder / "report.html").as_uri())
    return page


def test_a_page_is_accessible_and_fits_a_phone(page):
    assert_accessible(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_the_search_box_finds_a_stage(page):
    table = page.locator("figure", has_text="Every stage:")
    assert table.locator("tbody tr:visible").count() == 40
    table.get_by_label("Search").fill("NUMBER 37")
    assert table.locator("tbody tr:visible td:first-child").all_inner_texts() == [long_name(37)]
    assert table.get_by_role("status").inner_text() == "1 of 40 rows"
