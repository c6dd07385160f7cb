"""Small pieces of Markdown for the generated pages."""

import re
from collections.abc import Sequence


def escaped(text: str) -> str:
    """Plain text on one line, whose only markup is its `code`."""
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = [re.sub(r"([\\*<\[\]])", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table of the columns that hold anything. With no rows, it is nothing."""
    used = [at for at in range(len(header)) if any(row[at] for row in rows)]
    lines = [header, ["---"] * len(header), *rows] if rows else []
    cells = [[line[at].replace("|", r"\|") for at in used] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def listed(words: Sequence[str]) -> str:
    """Alternatives, as in "a, b or c"."""
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def anchor(heading: str) -> str:
    """The name by which a link finds a heading, on the site and on a repository's web page."""
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
