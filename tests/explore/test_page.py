"""The page of sliders in a real browser."""

import subprocess
import sys

import pytest

import chainsim as cs
from tests.browser import PHONE, PROJECTOR, assert_accessible

pytestmark = pytest.mark.slow


@pytest.fixture
def url():
    for module in ("fastapi", "plotly", "uvicorn"):
        pytest.importorskip(module)
    command = [sys.executable, "-m", "chainsim", "explore", "nervousness", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield server.stdout.readline().split()[-1]
        server.terminate()


@pytest.fixture
def page(browser):
    return browser.new_page(viewport=PROJECTOR)


def test_a_lecture_by_keyboard(url, page, tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=15_000)
    faults, asked = [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: asked.append(request.url))
    assert url.startswith("http://127.0.0.1:")
    page.goto(url)
    retailer = page.get_by_role("row").filter(has_text="retailer")
    expect(retailer).to_contain_text("0.61")  # Its nervousness in Li & Disney's chain.

    page.get_by_role("button", name="Pin this case").press("Enter")
    slider = page.get_by_role("slider", name="ti", exact=True)
    for _ in range(5):
        slider.press("ArrowRight")
    at_three = cs.load("nervousness").replace({"retailer.policy.ti": 3})
    nervousness = cs.analyze(at_three).summary["nervousness"]["retailer"]
    expect(retailer).to_contain_text(f"{nervousness:.3f}was 0.61")
    expect(slider).to_be_focused()
    assert_accessible(page)

    page.wait_for_url("**policy.ti=3")
    page.set_viewport_size(PHONE)
    page.reload()
    expect(retailer).to_contain_text(f"{nervousness:.3f}was 0.61")
    expect(page.locator("#figure .scatterlayer .trace")).to_have_count(14)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").press("Enter")
    download.value.save_as(tmp_path / "case.toml")
    assert cs.load(tmp_path / "case.toml") == at_three

    slider.press("Home")
    expect(page.get_by_role("alert")).to_contain_text("unstable")
    assert_accessible(page)
    page.get_by_label("Policy").select_option("out")
    expect(retailer).to_contain_text("2.436")
    assert not faults
    assert [each for each in asked if not each.startswith(url)] == []
