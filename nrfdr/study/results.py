"""What a study found: every replicate, and the averages with their standard errors."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from nrfdr.common.files import StrPath
from nrfdr.errors import InputError
from nrfdr.study import comparison, paired, sweep
from nrfdr.study.printed import COLUMN_OF, PAPER_Q, PRINTED, Table
from nrfdr.study.saving.progress import StudySettings, read_progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUTCOME = ["seed", "false", "true", "missed", "seconds", "error"]
_RESERVED = {
    "method",
    "replicate",
    "replicates",
    "failed",
    "against",
    "pairs",
    "fdp",
    "fnp",
    "tpp",
    *_OUTCOME,
} | {measure + suffix for measure in paired.MEASURES for suffix in ("", "_se", "_diff", "_diff_se")}


class Study:
    """The answer of `run_study`.

    Attributes
    ----------
    table : DataFrame
        A row for each `n`, `d` and `method`: `fdr`, `fnr`, `power` and `seconds` of CPU time, each with
        its standard error (`fdr_se` and so on); how many `replicates` they average; how many more
        `failed`; and for the paper's scenarios `printed_fdr` and `printed_fnr`.
    replicates : DataFrame
        A row for each method on each replicate: its `seed`; the `false` and `true` discoveries and the
        signals `missed`; the proportions `fdp`, `fnp` and `tpp`; `seconds`; and any `error`.
    failures : DataFrame
        The `n`, `d`, `method`, `replicate`, `seed` and `error` of each that raised.
    scenario : str
    q : float
        The level, unless "q" is among `varied`.
    varied : list of str
        The columns that `vary` added to the three tables, between `d` and `method`. A keyword that has the
        name of another column, such as `power`, is headed `scenario_power`.
    """

    def __init__(
        self, settings: StudySettings, outcomes: Mapping[tuple[int, int, int, str], dict[str, Any]]
    ) -> None:
        self.scenario, self.q = settings.scenario, settings.q
        # A user's scenario may have the name of one of ours, but its fingerprint has a second part.
        is_papers = "," not in settings.scenario_code and settings.q == PAPER_Q
        labels = {label: sweep.split_label(label) for label in settings.methods}
        keywords = next(iter(labels.values()), ("", {}))[1]
        self.varied = [f"scenario_{name}" if name in _RESERVED else name for name in keywords]
        self._cell = ["n", "d", *self.varied]
        self._keys = [*self._cell, "method"]
        self._printed: Table = PRINTED.get(self.scenario, {}) if is_papers and not self.varied else {}
        self.replicates = _tidy(outcomes, labels, self._keys)
        failed = self.replicates["error"].notna()
        self.failures = self.replicates.loc[failed, [*self._keys, "replicate", "seed", "error"]]
        self.table = self._summarise()
        # A label may stand for any method, but a built-in one's fingerprint has its own name.
        built_in = {
            name for label, (name, _) in labels.items() if name in settings.methods[label].split(", ")[1:]
        }
        self._shares = paired.describe_oracle_shares(self.replicates, built_in, self._cell)

    def against(self, method: str) -> "Study":
        """This study, with each method's difference from `method` on the same tables.

        The `table` gains `against`; `fdr_diff`, `fnr_diff`, `power_diff` and `seconds_diff`, each with its
        standard error (`fdr_diff_se` and so on); and `pairs`, the replicates in which neither failed.

        Returns
        -------
        Study
        """
        paired.require_among(method, list(dict.fromkeys(self.replicates["method"])))
        study = copy.copy(self)
        study.table = self._summarise().merge(
            paired.differences(self.replicates, method, self._cell), how="left", on=self._keys
        )
        return study

    def markdown(self) -> str:
        """FDR and FNR as a Markdown table, beside the paper's printed figures where it has any.

        Returns
        -------
        str
        """
        if self.varied:
            means = comparison.markdown_table(comparison.as_lines(self.table, self._cell))
        else:
            means = comparison.as_markdown(self.table, self._printed)
        return "\n\n".join([means, *self._paired(comparison.markdown_table)])

    def plot(self, path: StrPath | None = None, *, panels: Sequence[str] = ("fdr", "power")) -> "Figure":
        """Draw the means against d for each n, or against what was varied, and save them to any `path`.

        `panels` has a row for each of "fdr", "power", "fnr" and "seconds" that it names. With "fnr", the
        paper's printed figures are drawn too.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from nrfdr.study.figure import plot_study

        return plot_study(self.table, self.scenario, self.q, panels, path, self.varied)

    def __repr__(self) -> str:
        title = self.scenario + f" at q = {self.q:g}" * ("q" not in self.varied)
        means = comparison.aligned(comparison.as_lines(self.table, self._cell))
        return "\n\n".join([title, means, *self._paired(comparison.aligned)])

    def _paired(self, lay_out: paired.LayOut) -> list[str]:
        return paired.describe_differences(self.table, lay_out, self._cell) + self._shares

    def _summarise(self) -> pd.DataFrame:
        groups = self.replicates.groupby(self._keys, sort=False)
        columns = {}
        for name, source in paired.MEASURES.items():
            columns[name], columns[f"{name}_se"] = groups[source].mean(), groups[source].sem()
        columns["replicates"], columns["failed"] = groups["fdp"].count(), groups["error"].count()
        table = pd.DataFrame(columns).reset_index()
        if self._printed:
            pairs = [
                self._printed.get((n, d), {}).get(COLUMN_OF.get(method, ""), (math.nan, math.nan))
                for n, d, method in zip(*(table[key] for key in self._keys), strict=True)
            ]
            table["printed_fdr"], table["printed_fnr"] = (
                [pair[0] for pair in pairs],
                [pair[1] for pair in pairs],
            )
        return table


def load_study(path: StrPath) -> Study:
    """The study that a progress file holds, finished or not, whichever version of nrfdr ran it.

    Parameters
    ----------
    path : str or path
        The progress file.

    Returns
    -------
    Study
    """
    progress = read_progress(path)
    if progress.settings is None or not progress.outcomes:
        raise InputError(f"{path} holds no results yet")
    return Study(progress.settings, progress.outcomes)


def _tidy(
    outcomes: Mapping[tuple[int, int, int, str], dict[str, Any]],
    labels: dict[str, tuple[str, sweep.Point]],
    columns: list[str],
) -> pd.DataFrame:
    places = {label: place for place, label in enumerate(labels)}
    # Sorted, so that the sums do not depend on the order in which the workers finished.
    keys = sorted(outcomes, key=lambda key: (key[0], key[1], places[key[3]], key[2]))
    rows = [
        (
            n,
            d,
            *labels[label][1].values(),
            labels[label][0],
            number,
            *map(outcomes[n, d, number, label].get, _OUTCOME),
        )
        for n, d, number, label in keys
    ]
    frame = pd.DataFrame(rows, columns=[*columns, "replicate", *_OUTCOME])
    false, true, missed = (frame[name].astype(float) for name in ("false", "true", "missed"))
    return frame.assign(
        seconds=frame["seconds"].astype(float),
        fdp=false / (false + true).clip(lower=1),
        fnp=missed / (frame["n"] - false - true).clip(lower=1),
        tpp=true / (true + missed),  # With no signals there is no power to speak of: NaN.
    )
