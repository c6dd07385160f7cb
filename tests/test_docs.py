"""The manual's links and examples are well formed, and its reference is whole.

`make test-docs` runs the examples, with tests/manual.
"""

import re
import shlex
import tomllib

import pytest
from typer.main import get_command

import geoepi
from docs.tools import DOCS, ROOT, markdown, pages
from docs.tools.examples import NEEDS, SHELLS, examples_in, follow, without_redirection
from geoepi.cli import app
from geoepi.scenario.overrides import keys_of

PROGRAM = get_command(app)
TARGETS = re.search(r"\.PHONY:(.*)", (ROOT / "Makefile").read_text())[1].split()
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
each_page = pytest.mark.parametrize("page", pages.all_pages(), ids=lambda page: page.stem)


def source(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def filled():
    return {page: pages.filled(source(page)) for page in pages.all_pages()}


def parse(words):
    """Raises if the command line would refuse these words before it ran them."""
    context = PROGRAM.make_context("geoepi", list(words))
    at = next(at for at, word in enumerate(words) if word in PROGRAM.commands)
    PROGRAM.commands[words[at]].make_context(words[at], words[at + 1 :], parent=context)


def check_names(words):
    """Whatever the words name of this project exists, though they may be only part of a command."""
    line = shlex.join(words)
    if words[0] == "make":
        assert words[1] in TARGETS, line
    elif words[0] == "pip":
        assert set(",".join(re.findall(r"\[(.*)\]", line)).split(",")) <= {"", *EXTRAS}, line
    elif words[0] == "python" and words[1].endswith(".py"):
        assert (ROOT / words[1]).is_file(), line
    elif words[0] == "geoepi" and words[1].islower() and not words[1].startswith("-"):
        assert words[1] in PROGRAM.commands, line
        options = [*PROGRAM.params, *PROGRAM.commands[words[1]].params]
        flags = {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= {"--help", *flags}, line


@each_page
def test_links_lead_somewhere(page, filled):
    links = r"""(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)[)"]"""
    for target, anchor in re.findall(links, source(page) + filled[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", filled[path])
            assert anchor in [markdown.anchor(each) for each in headings], target


@each_page
def test_examples_are_well_formed_even_if_they_cannot_be_run(page):
    for example in examples_in(source(page)):
        assert example.needs in (None, *NEEDS)
        assert example.language in (*SHELLS, "toml", "python", "text") or example.file
        if example.language == "text":
            assert not re.search(r"(?m)^\W*geoepi ", example.text), "a command marked as text"
        if example.language == "toml" and example.needs:
            tables = tomllib.loads(example.text)
            geoepi.Scenario(**{key: tables[key] for key in tables if key != "extends"})
        for words in example.commands:
            assert words[0] == "geoepi" or example.needs, f"line {example.line} cannot be run"
            if words[1:]:
                check_names(words)
            if words[0] == "geoepi" and words[-1] not in ("--help", "--version"):
                parse(without_redirection(words[1:])[0])
    for quoted in re.findall(r"`((?:geoepi|make|pip|python) [^`]+)`", source(page)):
        check_names(shlex.split(quoted))


def test_the_contents_list_every_page():
    listed = re.findall(r"<(.*)>", pages.contents(source(DOCS / "index.md")))
    assert sorted(DOCS / f"{name}.md" for name in [*listed, "index"]) == sorted(DOCS.rglob("*.md"))


def test_the_reference_has_every_key_flag_and_public_name(filled):
    keys, commands, api = (filled[DOCS / f"reference/{n}.md"] for n in ("keys", "commands", "api"))
    names = {key for table in keys_of(geoepi.Scenario).values() for key in table}
    assert {name for name in names if not re.search(rf"`\[*{name}[\]` ]", keys)} == set()
    for name, command in PROGRAM.commands.items():
        section = commands.partition(f"## `{name}`")[2].partition("\n## ")[0]
        for each in command.params:
            assert each.param_type_name == "argument" or each.hidden or each.opts[0] in section
    assert all(f":: geoepi.{name}" in api for name in geoepi.__all__)


@pytest.mark.parametrize(
    ("key", "default", "takes"),
    [
        ("days", "`365`", "a whole number from 1 to 36,500"),
        ("start", "", "a date"),
        ("region.cell_km", "", "a number above 0 and up to 2,000"),
        ("region.units", "", '`"count"` or `"density"`'),
        ("region.population", "", "a path or a list of paths"),
        ("outbreak.infected", "`20`", "a number of at least 0"),
        ("model.beta (commuter-seir)", "`0.6`", "a number of at least 0"),
        ("mobility.links (nearest)", "`4`", "a whole number from 1 to 1,000"),
        ("intervention.share (isolation)", "needed", "a number from 0 to 1"),
        ("intervention.yearly", "`false`", "`true` or `false`"),
    ],
)
def test_the_reference_gives_a_keys_default_and_values(key, default, takes, filled):
    [row] = [row for row in filled[DOCS / "reference/keys.md"].split("\n") if f"<{key}>" in row]
    assert "".join(row.split("|")[2:-2]).strip() == default and f"Takes {takes}." in row


@pytest.mark.parametrize(
    ("page", "said"),
    [
        ("```\ngeoepi run absent.toml\n```", "no scenario file"),
        ("```\nls\n```", "cannot be run"),
        ("```toml\n[zones]\nfile = 'absent.shp'\n```", "absent.shp"),
        ("Save this as `a.toml`.\n\n```toml\ndais = 3\n```\n\n```\ngeoepi run a.toml\n```", "dais"),
        ("```python\nimport geoepi\n```\n\n```python\ngeoepi.walk()\n```", "walk"),
    ],
)
def test_a_wrong_example_fails(page, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.md").write_text(page)
    with pytest.raises((ValueError, AttributeError, geoepi.GeoepiError), match=said):
        follow(tmp_path / "page.md")
