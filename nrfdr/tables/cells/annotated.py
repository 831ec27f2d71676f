"""GEO series matrices and GCT files, which wrap a matrix in lines that describe it and its samples."""

import csv
import re
from dataclasses import dataclass, field

from nrfdr.errors import InputError

_BEGIN, _END = (
    re.compile(rf'^"?!series_matrix_table_{mark}\b.*$'.encode(), re.MULTILINE) for mark in ("begin", "end")
)
_GCT = re.compile(rb'\s*"?#1\.[23]"?[\t,; ]*\n+((?:"?\d+"?[\t,; ]*){2,4})\n+(.*)\n')
_ATTRIBUTE = re.compile(r"\s*([^:]{1,80}?)\s*:\s(.*)")


@dataclass(frozen=True)
class Annotations:
    """What the file says around its matrix."""

    format: str
    sep: str
    samples: dict[str, list[str]]  # A sample sheet by column. The first holds the matrix's headings.
    gene_columns: int = 1  # How many columns, at the left, describe the genes.
    rows: int | None = None  # How many rows the file says that it has.
    warnings: list[str] = field(default_factory=list)


def unwrap(data: bytes, name: str) -> tuple[bytes, Annotations | None]:
    """The text with those lines made blank, so that the others keep their numbers, and what they said."""
    if re.match(rb'\s*"?!(Series|Sample|series)_', data) and (begin := _BEGIN.search(data)):
        return _series_matrix(data, name, begin)
    if top := _GCT.match(data):
        return _gct(data, top)
    return data, None


def _blank(text: bytes) -> bytes:
    return b"\n" * text.count(b"\n")


def _separator(line: bytes) -> str:
    """Both formats use tabs, but a spreadsheet may have saved them otherwise."""
    return "\t" if b"\t" in line else max(",;| ", key=lambda sep: line.count(sep.encode()))


def _cells(line: bytes, sep: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line.decode()], delimiter=sep), [])]


def _series_matrix(data: bytes, name: str, begin: re.Match[bytes]) -> tuple[bytes, Annotations]:
    end = _END.search(data, begin.end())
    table = data[begin.end() : end.start() if end else None]
    heading = re.search(rb"[^\n]*\w[^\n]*", table)
    sep = _separator(heading[0] if heading else b"\t")
    lines = [_cells(line, sep) for line in re.findall(rb'(?m)^"?!Sample_.*', data[: begin.start()])]
    accessions = next((cells[1:] for cells in lines if cells[0] == "!Sample_geo_accession"), [])
    samples = {"geo_accession": [accession for accession in accessions if accession]}
    width = len(samples["geo_accession"])
    for label, *cells in lines:
        cells = (cells + [""] * width)[:width]
        if not label.startswith("!Sample_characteristics"):
            samples.setdefault(label.removeprefix("!Sample_"), cells)
            continue
        # Where a sample lacks a characteristic, its later ones move up a line.
        for k, cell in enumerate(cells):
            found = _ATTRIBUTE.fullmatch(cell)
            key, value = found.groups() if found else (label.removeprefix("!Sample_"), cell)
            if value:
                column = samples.setdefault(key, [""] * width)
                column[k] = column[k] or value
    warnings = [] if end else [f"{name} lacks its last line, !series_matrix_table_end: was it cut short?"]
    return _blank(data[: begin.end()]) + table, Annotations(
        "GEO series matrix", sep, samples, warnings=warnings
    )


def _gct(data: bytes, top: re.Match[bytes]) -> tuple[bytes, Annotations]:
    # Version 1.3 counts the descriptions of genes and of samples. Version 1.2 has one of genes.
    rows, _, of_genes, of_samples = [*map(int, re.findall(rb"\d+", top[1])), 1, 0, 0][:4]
    if len(re.findall(rb"\d+", top[1])) < 4:
        of_samples = 0
    sep, left = _separator(top[2]), 1 + of_genes
    *described, body = data[top.end() :].split(b"\n", min(of_samples, len(data)))
    samples = {"id": _cells(top[2], sep)[left:]}
    width = len(samples["id"])
    for cells in filter(None, (_cells(line, sep) for line in described)):
        samples.setdefault(cells[0], (cells[left:] + [""] * width)[:width])
    text = _blank(data[: top.start(2)]) + top[2] + b"\n" * (1 + len(described)) + body
    return text, Annotations("GCT file", sep, samples, left, rows)


def require_values(data: bytes, name: str, annotations: Annotations) -> None:
    if not re.search(rb"\S\s*\n\s*\S", data):
        advice = ". For sequencing, GEO keeps the counts in the series' supplementary files"
        raise InputError(
            f"{name} is a {annotations.format} with no values" + advice * ("GEO" in annotations.format)
        )
