"""The README and the manual: their examples run, their links lead somewhere, nothing is missing."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import chainsim as cs
from chainsim.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(\S+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def skip_for_a_missing_extra(message):
    if found := re.search(r"needs the '\w+' extra", message):
        pytest.skip(f"an example {found[0]}")


def run_commands(block, capsys):
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("chainsim "):
            status = main(shlex.split(line, comments=True)[1:])
            errors = capsys.readouterr().err
            skip_for_a_missing_extra(errors)
            assert status == 0, f"{line}\n{errors}"


@pytest.mark.slow
@each_page
@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    """A toml block with a title is saved under that name for the examples that follow it."""
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, name, block in BLOCK.findall(text_of(page)):
        if language == "sh":
            run_commands(block, capsys)
        elif language == "toml" and "[[stage]]" in block:
            Path(name or "example.toml").write_text(block, encoding="utf-8")
            assert cs.load(name or "example.toml").stages
        elif language == "python":
            try:
                exec(compile(block, page.name, "exec"), namespace)
            except cs.ChainsimError as error:
                skip_for_a_missing_extra(str(error))
                raise


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", text_of(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


def test_every_picture_is_shown_small_and_made_from_the_product():
    pytest.importorskip("playwright")
    script = runpy.run_path(str(ROOT / "tools/pictures.py"))
    shown = set()
    for page in PAGES:
        for words, link in re.findall(r"!\[(.*?)\]\((.*?)\)", text_of(page)):
            assert words, f"{link} has no alt text"
            shown.add((page.parent / link).resolve())
    assert shown == set(script["IMAGES"].iterdir())

    shown.remove(script["IMAGES"] / "period.svg")  # A diagram of the model, and no result.
    assert {path.stem for path in shown} == set(script["PICTURES"])
    for path in shown:
        assert path.stat().st_size <= script["MOST_BYTES"][path.suffix], path.name


@pytest.mark.parametrize("contents", ["docs/index.md", "zensical.toml"])
def test_every_page_can_be_found(contents):
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]]
    assert [page for page in pages if page not in text_of(contents) + "index.md"] == []


@pytest.mark.slow
def test_the_reference_is_what_the_code_says():
    pytest.importorskip("griffe")
    # In a new process, where kinds are listed in the same order whatever other tests have loaded.
    subprocess.run([sys.executable, str(ROOT / "tools/reference.py"), "--check"], check=True)


@pytest.mark.parametrize("name", ["python", "commands", "scenarios"])
def test_every_name_option_and_key_has_a_meaning(name):
    rows = text_of(f"docs/reference/{name}.md").splitlines()
    assert [row for row in rows if row.endswith("|  |")] == []
