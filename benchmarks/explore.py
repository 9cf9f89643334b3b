"""How long the page of sliders takes from a move to the redrawn page, in Chromium."""

import shutil
import subprocess
import sys

from common import Rounds
from playwright.sync_api import sync_playwright

import chainsim as cs
from chainsim.scenario.bundled_files import bundled_names

MOVE = """async (step) => {
  const slider = document.querySelector("[type=range]");
  const results = document.getElementById("results");
  const drawn = new Promise((resolve) => new MutationObserver(
    () => results.ariaBusy === "false" && requestAnimationFrame(resolve)
  ).observe(results, { attributeFilter: ["aria-busy"] }));
  const start = performance.now();
  slider.stepUp(step);
  slider.dispatchEvent(new Event("input"));
  await drawn;
  return performance.now() - start;
}"""


def main() -> None:
    command = [sys.executable, "-m", "chainsim", "explore", "--port", "0"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        url = server.stdout.readline().split()[-1]
        with sync_playwright() as playwright:
            quiet = ["--disable-background-networking", "--disable-component-update"]
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=quiet
            )
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            print("Milliseconds from a move to the next frame: the median of 12, and the range")
            for name in bundled_names():
                page.goto(f"{url}/?scenario={name}")
                page.wait_for_selector("#results[aria-busy=false]")
                moves = Rounds(tuple(page.evaluate(MOVE, step) for step in [1, 1, -1] * 4))
                kind = "linear" if cs.load(name).to_dict().get("linear") else "simulated"
                print(f"{name:30}{kind:11}{moves}")
    finally:
        server.terminate()


if __name__ == "__main__":
    main()
