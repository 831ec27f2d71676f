"""`nrfdr run --samples`: from matrices and a sample sheet to z-values and their null."""

import shlex
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from nrfdr.analysis.request import Request, Samples
from nrfdr.analysis.sample_files import SampleFiles, read_sample_files
from nrfdr.common.arrays import Floats
from nrfdr.common.progress import show_progress
from nrfdr.core.seeds import seed_from_values
from nrfdr.errors import InputError
from nrfdr.result import Result
from nrfdr.samples import Comparison, Placebo, compare
from nrfdr.tables import ZTable
from nrfdr.tables.cells.values import is_number
from nrfdr.tables.writing import write_rows


@dataclass(frozen=True, eq=False)
class Compared:
    comparison: Comparison
    table: ZTable  # Every gene, with NaN for those that are not tested.
    files: list[str]
    notes: list[str]

    def describe(self) -> str:
        return "\n".join([*self.notes, self.comparison.describe()])

    def as_text(self, placebo: Placebo | None) -> dict[str, str | None]:
        untested = len(self.comparison.untested)
        return {
            "omitted": f"{untested:,} untested gene(s), kept in the output with empty results"
            * bool(untested),
            "placebo": str(placebo or "not run. --placebo 19 shows what is found on shuffled labels"),
        }

    def as_fields(self, placebo: Placebo | None) -> dict[str, Any]:
        comparison = self.comparison
        layers = zip(comparison.layers, self.files, strict=True)
        return {
            "null_draws": None,
            "samples": {
                "baseline": comparison.baseline,
                "other": comparison.other,
                "levels": comparison.levels,
                "covariates": comparison.covariates,
                "analysis": asdict(comparison.choice),
                "layers": [asdict(layer) | {"file": file} for layer, file in layers],
            },
            "placebo": placebo and asdict(placebo) | {"pvalue": placebo.pvalue},
        }

    def write(self, result: Result, path: str) -> None:
        """The result's columns, with the cells that were not tested empty; then the effects and the means."""
        comparison, table = self.comparison, result.to_frame()
        effects, means = (_every_gene(comparison, part) for part in (comparison.effects, comparison.means))
        table.iloc[:, : effects.shape[1]] = np.where(np.isnan(effects), np.nan, result.z)
        names = [
            *(f"{'logFC' if comparison.levels else 'slope'}_{name}" for name in comparison.effects.columns),
            *(f"mean_{name}" for name in comparison.means.columns),
        ]
        for name, values in zip(names, np.hstack([effects, means]).T, strict=True):
            table.insert(table.shape[1], name, values, allow_duplicates=True)
        write_rows(result, table, path)

    def plot(self, result: Result, path: str, confidence: float) -> None:
        """The result's picture, and under it the column with the strongest response."""
        from nrfdr.plots.samples import save_with_sample_panels

        comparison = self.comparison
        j = int(np.square(comparison.z.to_numpy()).sum(axis=0).argmax())
        layer = [one.name for one in comparison.layers for _ in one.columns][j]
        genes = {
            "z": comparison.z.iloc[:, j],
            "effect": comparison.effects.iloc[:, j],
            "mean": comparison.means[layer],
            "rejected": result.rejected[comparison.is_tested],
        }
        save_with_sample_panels(
            result.plot(confidence=confidence),
            pd.DataFrame({name: np.asarray(values) for name, values in genes.items()}),
            comparison.components(layer),
            (str(comparison.z.columns[j]), str(layer)),
            path,
        )


def compare_files(request: Request, samples: Samples) -> Compared:
    with show_progress("Reading"):
        files = read_sample_files(
            request.tables,
            samples.sheet,
            samples.group,
            samples.covariates,
            request.reading,
            sample_column=samples.sample_column,
        )
    with show_progress("Removing hidden factors"):
        comparison = compare(
            files.layers,
            _groups(files, samples),
            covariates=files.covariates,
            levels=samples.levels,
            subjects=_subjects(files, samples),
            factors="auto" if samples.factors is None else samples.factors,
            baseline=samples.baseline,
            counts=samples.counts,
            log=samples.log,
            zeros=samples.zeros,
            normalise=samples.normalise,
            draws=request.options["draws"],
            rng=seed_from_values(*files.layers.values()) if request.seed is None else request.seed,
        )
    first, *others = (layer.index for layer in files.layers.values())
    ids = first.append(others).unique().set_names(first.names) if others else first
    z = pd.DataFrame(_every_gene(comparison, comparison.z), ids, comparison.z.columns)
    warnings = (*files.warnings, *_nested_columns(comparison, files, samples), *comparison.warnings)
    table = ZTable(z=z, folded=(False,) * z.shape[1], sources=(), matched=len(z), warnings=warnings)
    return Compared(comparison, table, files.files, files.notes)


def _groups(files: SampleFiles, samples: Samples) -> "pd.Series[Any]":
    """The sheet's text, unless it is a quantity whose slope can be tested."""
    labels = files.groups.dropna()
    if samples.levels is None and labels.nunique() > 2 and 2 * sum(map(is_number, labels)) > len(labels):
        return files.sheet.values(samples.group, "--group")
    return files.groups


def _subjects(files: SampleFiles, samples: Samples) -> "pd.Series[Any] | None":
    if samples.subject is None:
        return None
    subjects = files.sheet.labels(samples.subject, "--subject")
    if subjects.name == files.groups.name:
        raise InputError(f"--subject: {subjects.name!r} is already the group")
    return subjects


def _nested_columns(comparison: Comparison, files: SampleFiles, samples: Samples) -> Iterator[str]:
    if samples.subject is not None:
        return
    others = files.sheet.others().drop(
        columns=[files.groups.name, *files.covariates.columns], errors="ignore"
    )
    for name, correlation in list(comparison.nested(others).items())[:1]:
        yield (
            f"the sheet's {name!r} is nested in the groups, and samples that share it are alike: their "
            f"intraclass correlation is {correlation:.2f}. They were counted as independent, which gives "
            f"false discoveries. If it names the animal, donor or culture, pass --subject {shlex.quote(name)}"
        )


def _every_gene(comparison: Comparison, part: pd.DataFrame) -> Floats:
    """With a row for each gene of the input, and NaN in those that no layer tests."""
    values = np.full((len(comparison.is_tested), part.shape[1]), np.nan)
    values[comparison.is_tested] = part
    return values
