"""Make the manual's pictures from the product: `python tools/pictures.py [NAME ...]`.

Each maker in `PICTURES` is given a blank page in Chromium and an empty working folder. It returns a
still or the frames of a film, which go to docs/images/NAME.png or NAME.gif. A guide in `REPORTED`
gets the answer to its own first example. Games are played by made-up players, from a seed.
"""

import io
import json
import math
import random
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from PIL import Image, ImageOps
from playwright.sync_api import APIResponse, Locator, Page, sync_playwright

DOCS = Path(__file__).resolve().parents[1] / "docs"
IMAGES = DOCS / "images"
MOST_BYTES = {".png": 40_000, ".gif": 400_000}
COLOURS = {".png": 48, ".gif": 32}
FRAME_MS = 140
PAPER = "#f6f3ec"
CHAINSIM = (sys.executable, "-m", "chainsim")
BLOCK = re.compile(r'^```(\w+)(?: title="(\S+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
REPORTED = {
    "advice": "planner/advice.md",
    "backtest": "planner/backtest.md",
    "schedules": "planner/schedules.md",
    "factory": "planner/factory.md",
    "remedies": "planner/remedies.md",
    "contract": "planner/contract.md",
    "stress": "planner/stress.md",
    "analysis": "researcher/analysis.md",
    "comparing": "researcher/comparing.md",
    "sweep": "researcher/experiments.md",
    "tuning": "researcher/tuning.md",
    "fitting": "teacher/fitting.md",
    "tutorial": "tutorial.md",
}
FULL_SIZE: dict[str, Any] = {"viewport": {"width": 900, "height": 720}}
REDUCED: dict[str, Any] = {"viewport": {"width": 1200, "height": 720}, "device_scale_factor": 0.75}
WHOLE_SCREENS = ("explore", "settings", "classroom", "rounds", "experiments")
"""Pages that are laid out for a wider screen than the manual's column."""

Maker = Callable[[Page], Image.Image | list[Image.Image]]
PICTURES: dict[str, Maker] = {}


def picture(make: Maker) -> Maker:
    PICTURES[make.__name__.replace("_", "-")] = make
    return make


@picture
def watch(page: Page) -> list[Image.Image]:
    """The Beer Game's wave, from the deepest shortage to the glut."""
    page.set_viewport_size({"width": 860, "height": 540})
    page.clock.install(time=0)
    with served("explore", "beer-game") as url:
        page.goto(f"{url}/watch")
        page.get_by_role("button", name="Pause").wait_for()
        page.clock.pause_at(3_600)
        page.get_by_role("slider").fill("16")
        page.get_by_role("slider").blur()
        page.get_by_role("button", name="Play").dispatch_event("click")
        frames = []
        while page.get_by_role("slider").input_value() != "27":
            frames.append(ImageOps.expand(still(page.locator(".watch")), 10, PAPER))
            page.clock.run_for(2 * FRAME_MS)
    return frames


def answer(guide: str, page: Page) -> Image.Image:
    """Run a guide's commands up to the first that writes a report, and show how that opens."""
    for _, name, block in BLOCK.findall((DOCS / guide).read_text("utf-8")):
        if name:
            Path(name).write_text(block, "utf-8")
        for line in re.findall(r"^chainsim (.*)", block.replace("\\\n", " "), re.MULTILINE):
            arguments = shlex.split(line, comments=True)
            subprocess.run([*CHAINSIM, *arguments], check=True, capture_output=True)
            for report in Path.cwd().rglob("report.html"):
                page.goto(report.as_uri())
                return ImageOps.expand(still(page.locator(".answer")), 16, "white")
    sys.exit(f"No example in {guide} writes a report. Give one --out.")


PICTURES |= {name: partial(answer, guide) for name, guide in REPORTED.items()}


@picture
def messages(page: Page) -> Image.Image:
    names: dict[str, Any] = {}
    exec(BLOCK.findall((DOCS / "researcher/simulator.md").read_text("utf-8"))[0][2], names)
    names["diagram"].savefig("diagram.png", dpi=100, facecolor="white")
    return Image.open("diagram.png").convert("RGB")


@picture
def course(page: Page) -> Image.Image:
    """The first figure that is stored in the first lesson."""
    lesson = json.loads((DOCS.parent / "notebooks/1-beer-game.ipynb").read_text("utf-8"))
    outputs = [each.get("data", {}) for cell in lesson["cells"] for each in cell.get("outputs", [])]
    figure = next(each["image/png"] for each in outputs if "image/png" in each)
    page.set_content(f'<img style="height: 520px" src="data:image/png;base64,{figure}">')
    return still(page.locator("img"))


@picture
def app(page: Page) -> Image.Image:
    with served("app", "--no-browser") as url:
        page.goto(url)
        page.locator("#samples button").first.click()
        page.locator(".overall dd").first.wait_for()
        return screen(page)


@picture
def explore(page: Page) -> Image.Image:
    with served("explore") as url:
        page.goto(f"{url}/?scenario=nervousness&pin=scenario%3Dnervousness&retailer.policy.ti=4")
        page.locator("#figure .trace").first.wait_for(state="attached")
        return screen(page)


@picture
def settings(page: Page) -> Image.Image:
    with served("serve") as url:
        page.goto(f"{url}/new")
        page.locator("#preview .trace").first.wait_for(state="attached")
        return screen(page)


def debrief(
    page: Page, tab: str, players: int, then: list[str] | None = None, **game: Any
) -> Image.Image:
    """Play a round, and perhaps one with the remedies in `then`. Show a part of the debrief."""
    with served("serve") as url:
        room = Class(page, url, "rooms", players, **game)
        room.play_round()
        if then:
            room.post("rounds", remedies=then)
            room.play_round()
        room.show("debrief")
        page.get_by_role("button", name=tab, exact=True).click()
        page.locator(".chart .trace, .strip .team").nth(3).wait_for(state="attached")
        return screen(page)


TREATMENTS = [{"name": "As usual"}, {"name": "Short lead times", "remedies": ["short"]}]
PICTURES |= {
    "classroom": partial(debrief, tab="Orders and stock", players=4),
    "rounds": partial(debrief, tab="Rounds", players=3, then=["short"], team_size=1),
    "experiments": partial(
        debrief, tab="Treatments", players=12, team_size=1, treatments=TREATMENTS, deal_seed=1
    ),
}


@picture
def homework(page: Page) -> Image.Image:
    with served("serve") as url:
        students = Class(page, url, "homework", 4, closes=time.time() + 3_600, own_demand=False)
        students.play()
        students.show("gradebook")
        page.get_by_text("Player 4").wait_for()
        page.set_viewport_size({"width": 1200, "height": 720})
        table = page.locator("#students table")
        # The last column has the time of day, which no seed repeats.
        table.locator("tr > :last-child").evaluate_all("all => all.forEach(c => c.remove())")
        return ImageOps.expand(still(table), 16, "white")


class Class:
    """A room or a homework, whose players chase their stock with some noise."""

    def __init__(self, page: Page, url: str, kind: str, players: int, **game: Any) -> None:
        self.page, self.url, self.kind = page, url, kind
        self.host = self.call(kind, data=game).json()
        joining = [{"code": self.host["code"], "name": f"Player {n + 1}"} for n in range(players)]
        self.seats = [self.call("join", data=body).json() for body in joining]

    def call(self, path: str, token: str = "", data: Any = None) -> APIResponse:
        return self.page.request.fetch(
            f"{self.url}/api/{path}",
            method="GET" if data is None else "POST",
            headers={"Authorization": f"Bearer {token}"} if token else {},
            data=data,
            fail_on_status_code=True,
        )

    def post(self, path: str, **body: Any) -> None:
        self.call(f"{self.kind}/{self.host['code']}/{path}", self.host["token"], body)

    def play_round(self) -> None:
        self.post("control", action="start")
        self.play()

    def play(self) -> None:
        chance = random.Random(1)
        while [seat for seat in self.seats if self.take_turn(seat, chance)]:
            pass

    def take_turn(self, seat: dict[str, str], chance: random.Random) -> bool:
        room = f"rooms/{seat['code']}"
        view = self.call(f"{room}/seat", seat["token"]).json()
        if not view.get("turn"):
            return False
        (order,), week = view["turn"], view["history"][-1]
        if order is None:
            on_order = 16 + sum((each["order"] or 0) - each["received"] for each in view["history"])
            wanted = week["demand"] + 0.3 * (17 - week["stock"] + week["backlog"] - on_order / 3)
            order = max(0, round(chance.gauss(wanted, 1.5)))
        body = {"week": view["week"], "order": order, "confirmed": True}
        self.call(f"{room}/orders", seat["token"], body)
        return True

    def show(self, name: str) -> None:
        """Open one of the instructor's pages, after the one that takes the instructor's key."""
        first = "board" if self.kind == "rooms" else "gradebook"
        self.page.goto(f"{self.url}/{first}/{self.host['code']}#{self.host['token']}")
        self.page.locator("#controls").wait_for()
        self.page.goto(f"{self.url}/{name}/{self.host['code']}")


@contextmanager
def served(*arguments: str) -> Iterator[str]:
    """Run a command that serves pages, and give its address."""
    command = [*CHAINSIM, *arguments, "--port", "0"]
    quiet = subprocess.DEVNULL  # What it tells an instructor includes a key.
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=quiet, text=True) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().split()[-1].rstrip("/")
        finally:
            server.terminate()


def screen(page: Page) -> Image.Image:
    """Return the page's first screen, once it has stopped changing."""
    page.mouse.move(0, 0)
    before, now = None, still(page)
    while now != before:
        page.wait_for_timeout(500)
        before, now = now, still(page)
    return now


def still(part: Page | Locator) -> Image.Image:
    return Image.open(io.BytesIO(part.screenshot())).convert("RGB")


def commonest_colours(frames: list[Image.Image], count: int) -> Image.Image:
    """Return a palette. A page's flat colours stay exact, where averaging would merge the pale."""
    pixels: Counter[tuple[int, int, int]] = Counter()
    for frame in frames:
        pixels.update({colour: n for n, colour in frame.getcolors(frame.width * frame.height)})
    (commonest, _), *others = pixels.most_common(2_000)
    chosen, gaps = [commonest], {colour: math.inf for colour, _ in others}
    while len(chosen) < count and gaps:
        gaps = {colour: min(gap, math.dist(colour, chosen[-1])) for colour, gap in gaps.items()}
        chosen.append(max(gaps, key=lambda colour: pixels[colour] * gaps[colour] ** 2))
    palette = Image.new("P", (1, 1))
    palette.putpalette([channel for colour in chosen for channel in colour])
    return palette


def save(name: str, made: Image.Image | list[Image.Image]) -> str:
    frames, suffix = (made, ".gif") if isinstance(made, list) else ([made], ".png")
    # One palette and no dithering, so that what stands still is stored once.
    palette = commonest_colours(frames, COLOURS[suffix])
    first, *others = [each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames]
    film = {"save_all": True, "append_images": others, "duration": FRAME_MS, "loop": 0}
    content = io.BytesIO()
    first.save(content, suffix[1:], optimize=True, **(film if others else {}))
    size, most = content.tell(), MOST_BYTES[suffix]
    if size > most:
        sys.exit(f"{name}{suffix} takes {size:,} bytes, and the limit is {most:,}. Show less.")
    (IMAGES / f"{name}{suffix}").write_bytes(content.getvalue())
    return f"{name}{suffix}: {first.width} x {first.height}, {size:,} bytes"


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in PICTURES]:
        sys.exit(f"No picture is named {unknown[0]!r}. Choose from: {', '.join(PICTURES)}.")
    with sync_playwright() as playwright:
        # Coloured fringes on text would use up the palette.
        options = ["--disable-lcd-text", "--disable-background-networking", "--no-proxy-server"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=options)
        for name in names or PICTURES:
            with (
                tempfile.TemporaryDirectory() as folder,
                chdir(folder),
                browser.new_page(**(REDUCED if name in WHOLE_SCREENS else FULL_SIZE)) as page,
            ):
                page.set_default_timeout(30_000)
                print(save(name, PICTURES[name](page)))


if __name__ == "__main__":
    main(sys.argv[1:])
