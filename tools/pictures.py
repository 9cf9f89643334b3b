"""Make the manual's pictures from the product: `python tools/pictures.py [NAME ...]`.

Each function under `@picture` is given a blank page in Chromium, and returns a still or the frames
of a film. It goes to docs/images/NAME.png or NAME.gif. To add one:

    @picture
    def sliders(page: Page) -> Image.Image:
        with served("explore", "nervousness") as url:
            page.goto(url)
            page.wait_for_selector("#figure .trace")
            return still(page.locator("main"))

    @picture
    def remedies(page: Page) -> Image.Image:
        open_report(page, "remedies", "factory")
        return still(page)
"""

import io
import math
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import Locator, Page, sync_playwright

IMAGES = Path(__file__).parents[1] / "docs" / "images"
MOST_BYTES = {".png": 100_000, ".gif": 400_000}
COLOURS = {".png": 128, ".gif": 32}
FRAME_MS = 140
PAPER = "#f6f3ec"
CHAINSIM = (sys.executable, "-m", "chainsim")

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


@contextmanager
def served(*arguments: str) -> Iterator[str]:
    """Run a command that serves pages, and give its address."""
    command = [*CHAINSIM, *arguments, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().split()[-1].rstrip("/")
        finally:
            server.terminate()


def open_report(page: Page, *arguments: str) -> None:
    """Run a command that writes a result folder, and show its report."""
    with tempfile.TemporaryDirectory() as parent:
        folder = Path(parent, "results")
        subprocess.run([*CHAINSIM, *arguments, "--out", folder], check=True, capture_output=True)
        page.goto((folder / "report.html").as_uri())


def still(part: Page | Locator) -> Image.Image:
    """Return an element, or the page's first screen."""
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
            with browser.new_page(viewport={"width": 1024, "height": 640}) as page:
                print(save(name, PICTURES[name](page)))


if __name__ == "__main__":
    main(sys.argv[1:])
