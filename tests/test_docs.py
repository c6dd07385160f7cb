"""The manual names every setting and command, and its links and examples hold."""

import re
import tomllib
from pathlib import Path

import pytest

import geoepi
from geoepi.cli import app
from geoepi.scenario.scenario import _keys

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
}
MANUAL = "\n".join(PAGES.values())


def test_every_key_command_and_public_name_is_in_the_manual():
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", MANUAL, re.DOTALL))
    names = {key for keys in _keys().values() for key in keys} | set(geoepi.__all__)
    names |= {f"geoepi {command.name}" for command in app.registered_commands}
    assert {name for name in names if not re.search(rf"\b{name}\b", code)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_and_scenarios_are_valid(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[path], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for example in re.findall(r"```toml\n(.*?)```", PAGES[page], re.DOTALL):
        tables = tomllib.loads(example)
        tables.pop("extends", None)
        geoepi.Scenario(**tables)
