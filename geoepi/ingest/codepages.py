"""Work out which legacy code page some bytes are in.

Place names are too short for statistical detectors to tell Latin code pages apart. The right one
is the one whose accented letters all belong to a single language.
"""

import re
from collections import Counter

import charset_normalizer

from geoepi.errors import note, warn
from geoepi.ingest import double_byte

# Commonest first, which breaks ties. Icelandic lacks its ý, or Turkish would pass for it.
_WESTERN = ("àâæçéèêëîïôœùûü", "áéíóúñüªº", "áàâãçéêíóôõúªº", "äöüßé", "àèéìíòóùúçï", "åäöæøé")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_ALPHABETS = {
    "cp1252": (*_WESTERN, "áðéíóúþæö", "äöõüšž"),
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp1254": ("âçğıİîöşûü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp850": _WESTERN,
    "cp852": _CENTRAL,
    "mac-roman": _WESTERN,
}
_RARE = ("cp850", "cp852", "mac-roman")
_OTHER_SCRIPTS = (
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866"),
    *("gb18030", "cp932", "cp949", "cp950"),
)
_PUNCTUATION = "\xa0–—‘’“”„…°€£©"
_SAMPLE_WORDS = 5_000


def guess_code_page(raw: bytes, source: str, declared: str | None = None) -> str:
    """The likeliest code page of text that is not UTF-8. The user is told of any guess.

    `source` names the file in messages, and `declared` is the code page that it claims, if any.
    """
    words = dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", raw))
    sample = b" ".join([word for word in words if not word.isascii()][:_SAMPLE_WORDS])
    if declared and declared not in _ALPHABETS and _decodes(raw, declared):
        return declared
    scripts = _other_script(raw, sample)
    best, *alternatives = scripts or _latin(raw, sample, declared)
    if best == declared:
        return best
    example = sample.split()[0].decode(best, "replace") if sample else ""
    if best in double_byte.PAGES:
        example = re.findall(r"[^\x00-\x7f]+|$", raw.decode(best))[0][:20]
    said = f"is not in {declared}, as it claims" if declared else "does not state its encoding"
    message = f"{source} {said}. It was read as {best}, which gives '{example}'."
    text = sample.decode(best, "replace")
    alternatives = [page for page in alternatives if sample.decode(page, "replace") != text]
    if alternatives:
        warn(
            f'{message} If names look wrong, set encoding = "{alternatives[0]}" or save it as '
            "UTF-8."
        )
    else:
        # Telling other scripts apart rests on statistics, which a few names can fool.
        (warn if scripts else note)(f"{message} If names look wrong, set `encoding`.")
    return best


def _decodes(raw: bytes, page: str) -> bool:
    try:
        raw.decode(page)
    except UnicodeError:
        return False
    return True


def _other_script(raw: bytes, sample: bytes) -> list[str]:
    """Cyrillic, Greek, Arabic and Asian text has whole words, not single letters, beyond ASCII."""
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    # The second byte of an Asian character may be ASCII, which breaks up the runs.
    asian = double_byte.likely_pages(raw)
    if sum(run for run in runs if run >= 3) <= 0.6 * sum(runs):
        return asian
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", raw)[:_SAMPLE_WORDS])
    found = charset_normalizer.from_bytes(words, cp_isolation=list(_OTHER_SCRIPTS))
    pages = [match.encoding for match in found if _decodes(raw, match.encoding)]
    # In other scripts half the words have an odd length, so many words are never pairs by chance.
    is_asian = not pages or pages[0] in double_byte.PAGES or len(set(words.split())) > 3
    return list(dict.fromkeys([*asian, *pages] if is_asian else [*pages, *asian]))


def _latin(raw: bytes, sample: bytes, declared: str | None) -> list[str]:
    """The code pages that fit best."""
    fits = {page: _fit(sample.decode(page), page) for page in _ALPHABETS if _decodes(raw, page)}
    fits = {page: fit - (0.05 if page in _RARE else 0) for page, fit in fits.items()}
    best = max(fits.values())
    # A list of the world's places mixes languages, so a label is doubted only on good evidence.
    if declared in fits and fits[declared] >= best - 0.15:
        return [declared]
    likeliest = [page for page, fit in fits.items() if fit >= best - 0.02]
    # Where no one language explains the letters, the runners-up may well be right.
    close = [page for page, fit in fits.items() if best < 0.8 and best - 0.3 <= fit < best - 0.02]
    return [*likeliest, *close]


def _fit(text: str, page: str) -> float:
    """How well the accented letters fit one language: 1 at best."""
    counts = Counter(letter for letter in text if not letter.isascii())
    in_language = max(
        sum(counts[letter] for letter in set(alphabet + alphabet.upper() + _PUNCTUATION))
        for alphabet in _ALPHABETS[page]
    )
    symbols = sum(n for c, n in counts.items() if not c.isalpha() and c not in _PUNCTUATION)
    inside_words = re.findall(r"(?<=[a-z])[^\x00-\x7f](?=[a-z])", text)
    misplaced = sum(not c.islower() and c not in "’\xa0–" for c in inside_words)
    # A sign such as £ stands before numbers, so before a letter it is another page's letter.
    misplaced += len(re.findall(r"[€£©][^\W\d]", text))
    return (in_language - symbols - misplaced) / max(counts.total(), 1)
