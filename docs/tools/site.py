"""The Sphinx extension that makes a site of pages that are plain Markdown."""

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.util.docutils import ReferenceRole

from docs.tools import pages


class KeyRole(ReferenceRole):
    """Shows a scenario key, and lets a search for it lead to its row."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        anchor = nodes.make_id(f"key {self.target}")
        self.env.domains.standard_domain.note_object("confval", self.target, anchor)
        return [nodes.literal(self.title, self.title, ids=[anchor])], []


def _fill(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = pages.filled(source[0])
    if name == app.config.root_doc:
        source[0] += f"\n\n{pages.contents(source[0])}\n"


def _without_keys(
    app: Sphinx, what: str, name: str, thing: object, options: object, lines: list[str]
) -> None:
    """The docstring of a table lists its keys for help(). The site has a page of them."""
    if "Keys" in lines:
        del lines[lines.index("Keys") :]


def setup(app: Sphinx) -> None:
    app.add_role("key", KeyRole())
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _fill)
    app.connect("autodoc-process-docstring", _without_keys, priority=100)
