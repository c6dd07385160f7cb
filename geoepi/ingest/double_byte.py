"""Recognise the Chinese, Japanese and Korean code pages, in which a character takes two bytes.

Bytes that are valid in one are often valid in another. The right one gives whole words of everyday
characters, which each of these standards keeps in a block of its own.
"""

import re

# For each: the first bytes of its everyday characters, and their lowest second byte. Korean text
# passes for everyday Chinese but not the reverse, so Korean comes first and wins ties.
_EVERYDAY = {
    "cp949": ({*range(0xB0, 0xC9)}, 0xA1),
    "gb18030": ({*range(0xB0, 0xD8)}, 0xA1),
    "cp932": ({0x82, 0x83, *range(0x88, 0x99)}, 0x40),
    "cp950": ({*range(0xA4, 0xC7)}, 0x40),
    "euc_jp": ({0xA4, 0xA5, *range(0xB0, 0xD0)}, 0xA1),
}
PAGES = frozenset(_EVERYDAY)
_SAMPLE_LETTERS = 20_000


def likely_pages(raw: bytes) -> list[str]:
    """The double-byte code pages in which bytes read as ordinary words, the likeliest first."""
    scores = {page: _everyday_share(raw, page) for page in _EVERYDAY}
    return sorted((page for page in scores if scores[page] >= 0.7), key=lambda page: -scores[page])


def _everyday_share(raw: bytes, page: str) -> float:
    try:
        text = raw.decode(page)
    except UnicodeError:
        return 0.0
    firsts, lowest = _EVERYDAY[page]
    # An accented Latin letter and the next one also make a character, but alone in a Latin word.
    words = re.findall(r"[^\x00-\x7f]+", text)[:_SAMPLE_LETTERS]
    codes = [letter.encode(page, "replace") for word in words if len(word) > 1 for letter in word]
    everyday = sum(len(code) == 2 and code[0] in firsts and code[1] >= lowest for code in codes)
    return everyday / max(sum(map(len, words)), 1)
