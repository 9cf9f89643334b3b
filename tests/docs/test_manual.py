"""The README and the manual: their examples run, their links lead somewhere, nothing is missing."""

import re
import shlex
from pathlib import Path

import pytest

import chainsim as cs
from chainsim.cli import main
from chainsim.model.costs import Costs
from chainsim.model.demand import Shock
from chainsim.model.lead_time import RandomLeadTime
from chainsim.model.settings import ChainSettings, Initial, StageSettings
from chainsim.scenario.plain import FAMILIES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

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


@each_page
@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    """A block marked ```toml NAME is saved under that name for the examples that follow it."""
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


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if page.name not in text_of(PAGES[0])] == []


def documented(text):
    return set(re.findall(r"`(\w+)", text))


@pytest.mark.parametrize(
    ("heading", "tables"),
    [
        ("Scenario", [ChainSettings]),
        ("Stage", [StageSettings, Initial, RandomLeadTime]),
        ("Costs", [Costs]),
        ("Demand", [Shock]),
    ],
)
def test_every_key_is_documented(heading, tables):
    keys = {key for table in tables for key in table.model_fields}
    assert keys - documented(section(heading)) == set()


@pytest.mark.parametrize("family", FAMILIES)
def test_every_kind_is_documented_with_its_parameters(family):
    rows = section(family.title()).splitlines()
    common = " ".join(row for row in rows if row.startswith(("| any", "| `kind`")))
    for kind, rule in FAMILIES[family]._kinds.items():
        if rule._is_built_in():
            (row,) = [row for row in rows if f"`{kind}`" in "".join(row.split("|")[1:2])]
            row += text_of("docs/planner/demand-files.md") if kind == "file" else ""
            assert set(rule.model_fields) - documented(row + common) == set(), kind


def section(heading):
    return text_of("docs/reference/scenarios.md").split(f"\n## {heading}\n")[1].split("\n## ")[0]


def test_every_public_name_is_documented():
    manual = text_of("docs/reference/python.md")
    assert [name for name in cs.__all__ if not re.search(rf"\b{name}\b", manual)] == []


def test_every_command_and_option_is_documented(capsys):
    manual = text_of("docs/reference/commands.md")
    main(["--help"])
    listed = capsys.readouterr().out.split("Commands:")[1]
    for command in re.findall(r"^  (\w+)", listed, re.MULTILINE):
        assert f"`{command}" in manual
        main([command, "--help"])
        options = re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE)
        assert [option for option in options if option not in manual] == [], command
