"""The manual's pages, with their generated parts filled in."""

import re
from pathlib import Path

from docs.tools import DOCS, ROOT, api, commands, keys

_GENERATORS = {"keys": keys.reference, "commands": commands.reference, "api": api.reference}


def all_pages() -> list[Path]:
    return [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]


def filled(text: str) -> str:
    """A page with the reference in place of `<!-- generated: NAME -->` and all that follows it.

    What follows is for those who read the page's source, as on a repository's web page.
    """
    mark = re.search(r"^<!-- generated: (\w+) -->", text, re.MULTILINE)
    return text[: mark.start()] + _GENERATORS[mark[1]]() + "\n" if mark else text


def contents(index: str) -> str:
    """The site's sidebar: each section of the front page, with the pages that it lists."""
    trees = []
    for section in index.split("\n## ")[1:]:
        heading, _, body = section.partition("\n")
        links = re.findall(r"^- \[([^]]+)\]\(([^)#]+)\.md\)", body, re.MULTILINE)
        pages = [f"{title} <{page}>" for title, page in links]
        trees.append("\n".join(["```{toctree}", ":hidden:", f":caption: {heading}", *pages, "```"]))
    return "\n\n".join(trees)
