"""Match a matrix's headings to the names in a sample sheet, where only one match is possible."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from unicodedata import normalize

Decoration = tuple[str, str]  # What a text has before a name, and after it.

_FILE = re.compile(
    r"(?i)^.*[/\\]|(\.(sorted|dedup|counts?|[bs]am|cram|f(ast)?q|cel|idat|raw|d|wiff|mzx?ml|txt|[ct]sv|gz))+$"
)
_FEWEST_ALIKE = 3  # A name that is run into its decoration, as A in sampleA, may be there by chance.


@dataclass
class NameMatch:
    """Columns are known by their places in the matrix."""

    names: dict[int, str] = field(default_factory=dict)
    inexact: list[int] = field(default_factory=list)
    several_names: dict[int, list[str]] = field(default_factory=dict)  # Columns that could be either sample.
    several_columns: dict[str, list[int]] = field(
        default_factory=dict
    )  # Samples that could be either column.

    @property
    def found(self) -> set[str]:
        """The names that some column has or may have."""
        unclear = (name for names in self.several_names.values() for name in names)
        return {*self.names.values(), *self.several_columns, *unclear}


def match_exactly(headings: Mapping[int, str], names: Collection[str]) -> NameMatch:
    listed = {normalize("NFC", " ".join(name.split())): name for name in names if name}
    return NameMatch(
        {j: listed[text] for j, raw in headings.items() if (text := normalize("NFC", raw)) in listed}
    )


def match_names(headings: Mapping[int, str], names: Collection[str]) -> NameMatch:
    """Match exactly, and then what is left apart from case, punctuation, a prefix and a suffix."""
    match = match_exactly(headings, names)
    names = list(dict.fromkeys(filter(None, names)))
    for stage in ("names in headings", "headings in names", "file names in headings"):
        taken = match.found
        left = {
            j: text for j, text in headings.items() if j not in match.names and j not in match.several_names
        }
        free = [name for name in names if name not in taken]
        if not left or not free:
            break
        if stage == "headings in names":
            columns = list(headings)
            found = _occurrences(free, [headings[j] for j in columns])
            pairs = [(columns[part], free[text], around) for text, part, around in found]
        else:
            columns = list(left)
            parts = names if stage == "names in headings" else [_FILE.sub("", name) for name in names]
            found = _occurrences(list(left.values()), parts)
            pairs = [(columns[text], names[part], around) for text, part, around in found]
        _add(match, [pair for pair in pairs if pair[0] in left and pair[1] not in taken])
    return match


def _add(match: NameMatch, pairs: list[tuple[int, str, Decoration]]) -> None:
    """Of rival pairs, one that is decorated as most are wins: run2/1.bam is sample 1 beside run2/3.bam."""
    usage = Counter(around for _, _, around in pairs)
    weights: dict[tuple[int, str], int] = defaultdict(int)
    for j, name, around in pairs:
        weights[j, name] = max(weights[j, name], usage[around])
    names_of: dict[int, dict[str, int]] = defaultdict(dict)
    for (j, name), weight in weights.items():
        names_of[j][name] = weight
    columns_of: dict[str, dict[int, int]] = defaultdict(dict)
    for j, rivals in names_of.items():
        name, *others = [name for name, weight in rivals.items() if 2 * weight > max(rivals.values())]
        if others:
            match.several_names[j] = [name, *others]
        else:
            columns_of[name][j] = rivals[name]
    for name, columns in columns_of.items():
        j, *more = [j for j, weight in columns.items() if 2 * weight > max(columns.values())]
        if more:
            match.several_columns[name] = [j, *more]
        else:
            match.names[j] = name
            match.inexact.append(j)


def _occurrences(texts: list[str], parts: list[str]) -> list[tuple[int, int, Decoration]]:
    """Which text holds which part, and with what around it."""
    places: dict[str, list[int]] = defaultdict(list)
    for k, part in enumerate(parts):
        if spelt := _spelling(part):
            places[spelt].append(k)
    lengths = sorted({len(part) for part in places})
    spans = [
        (k, text, start, end)
        for k, text in enumerate(map(_spelling, texts))
        for start, end in _spans(text, places, lengths)
    ]
    usage = Counter((text[:start], text[end:]) for _, text, start, end in spans)
    kept: dict[int, list[tuple[str, int, int]]] = defaultdict(list)
    for k, text, start, end in spans:
        is_whole_words = text[start - 1 : start] in ("", " ") and text[end : end + 1] in ("", " ")
        if is_whole_words or usage[text[:start], text[end:]] >= _FEWEST_ALIKE:
            kept[k].append((text, start, end))
    return [
        (k, part, (text[:start], text[end:]))
        for k, found in kept.items()
        for text, start, end in found
        # KO_1_treated.bam is that sample, and not KO_1.
        if not any(a <= start and end <= b and b - a > end - start for _, a, b in found)
        for part in places[text[start:end]]
    ]


def _spans(text: str, parts: Collection[str], lengths: list[int]) -> Iterator[tuple[int, int]]:
    """Where the text holds a part, without cutting a number in two."""
    for start in range(len(text)):
        for end in (start + length for length in lengths):
            if end > len(text):
                break
            if text[start:end] in parts and not any(
                0 < cut < len(text) and text[cut - 1 : cut + 1].isdecimal() for cut in (start, end)
            ):
                yield start, end


def _spelling(name: str) -> str:
    """The words and numbers of a name: R's dots, case and a spreadsheet's lost zeros make no difference."""
    pieces = re.findall(r"[^\W\d_]+|\d+", normalize("NFKC", name).casefold())
    return " ".join(piece.lstrip("0") or "0" for piece in pieces)
