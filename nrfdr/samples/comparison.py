"""`compare`, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from nrfdr.common.arguments import require_choice, require_count
from nrfdr.common.arrays import MAX_DRAWS, Mask
from nrfdr.core.seeds import seed_of, stream
from nrfdr.errors import InputError
from nrfdr.nulls import SampledNull
from nrfdr.procedures import peel
from nrfdr.result import Result
from nrfdr.samples.choice import Choice
from nrfdr.samples.description import (
    LayerSummary,
    confounding_warning,
    describe_sheet,
    design_warnings,
    summarise_layers,
)
from nrfdr.samples.design import make_design
from nrfdr.samples.experiment import Experiment, Tested, count_tables
from nrfdr.samples.factors import leading_components
from nrfdr.samples.layers import as_frames, prepare, sort_layers
from nrfdr.samples.placebo import Placebo, run_placebo
from nrfdr.samples.replicates import ResidualProfiles
from nrfdr.samples.scale import ScaleOptions, Zeros
from nrfdr.samples.sheet import Sheet, match_sheet

_RESPONSE = 0.01  # If this share of the genes is found, a centre that is wider than the null is no surprise.


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The answer of `compare`. Printing it says what was done.

    Attributes
    ----------
    z : pandas.DataFrame
        A row for each gene that some layer tests, and a column for each layer, or with three groups or more
        for each layer and group. It is positive where the gene is higher than in the baseline, and 0 where
        a column does not test the gene.
    null : SampledNull
        Null draws that fit the analysis. Always pass it along with `z`.
    baseline, other
        The baseline, and the other group, or a tuple of them. For a slope both are None.
    layers : tuple
        For each layer: its `name`, `samples` and `scale`, the `factors` removed and those `borrowed`, whether
        it held `counts`, and how many `genes` were `tested`, `gapped`, `low`, `constant` or `sparse`.
    untested, is_tested
        The genes that no layer tests, and for each gene of the input whether it is in `z`.
    warnings : tuple of str
    seed : int
        Passing it as `rng` repeats the call.
    """

    z: pd.DataFrame
    null: SampledNull
    baseline: Any
    other: Any
    layers: tuple[LayerSummary, ...]
    untested: "pd.Index[Any]"
    is_tested: Mask
    warnings: tuple[str, ...]
    seed: int
    _experiment: Experiment
    _sheet: Sheet
    _residuals: list[ResidualProfiles]
    _effects: pd.DataFrame
    _means: pd.DataFrame
    _choice: Choice

    @property
    def effects(self) -> pd.DataFrame:
        """The log fold changes, or the slopes, shaped like `z`. A cell that was not tested is NaN.

        They are adjusted for the covariates, but not for hidden factors.
        """
        return self._effects

    @property
    def means(self) -> pd.DataFrame:
        """Each gene's mean log expression, with a column for each layer."""
        return self._means

    @property
    def choice(self) -> Choice:
        """What the plain and the adjusted analysis each find, which was `used`, and the `reason`."""
        return self._choice

    @property
    def levels(self) -> tuple[Any, ...]:
        """The groups, with the baseline first. A slope has none."""
        return self._sheet.levels

    @property
    def factors(self) -> dict[Any, int]:
        """How many hidden factors were removed from each layer."""
        return {layer.name: layer.factors for layer in self.layers}

    @property
    def covariates(self) -> dict[str, str]:
        """Whether each covariate was taken as a "quantity" or as "labels"."""
        sheet = self._sheet
        return {
            name: "quantity" if sheet.is_quantity(name) else "labels" for name in sheet.covariates.columns
        }

    def nested(self, sheet: pd.DataFrame) -> dict[str, float]:
        """Find the columns of a sample sheet that look like the subjects of replicate samples.

        Parameters
        ----------
        sheet : DataFrame by sample name

        Returns
        -------
        dict
            Each column whose labels lie within the groups, and whose samples are more alike than others of
            their group, with that intraclass correlation. Pass such a column to `compare` as `subjects`.
        """
        found = {}
        for name, column in sheet.set_axis([str(sample) for sample in sheet.index]).items():
            each = [layer.correlation_within(column, self._sheet.group) for layer in self._residuals]
            if any(each):
                found[str(name)] = max(filter(None, each))
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def components(self, layer: Any = None) -> pd.DataFrame:
        """Place a layer's samples on its two leading principal components, with the groups' effect left in.

        Parameters
        ----------
        layer : optional
            The layer's name. By default it is the first.

        Returns
        -------
        pandas.DataFrame
            A row for each sample, with `PC1`, `PC2`, and its `group`, or for a slope its quantity.
        """
        names = [one.name for one in self.layers]
        require_choice("layer", layer, (None, *names))
        chosen = self._experiment.layers[0 if layer is None else names.index(layer)]
        group = self._sheet.group[chosen.samples]
        labels = pd.Categorical.from_codes(group.astype(int), pd.Index(self.levels)) if self.levels else group
        points = pd.DataFrame(leading_components(chosen.values), group.index, ["PC1", "PC2"])
        return points.assign(group=labels)

    def placebo(
        self, runs: int = 19, *, result: Result | None = None, progress: bool = True, rng: Any = None
    ) -> Placebo:
        """Repeat the whole analysis on shuffled labels, and count what it finds there.

        Parameters
        ----------
        runs : int
            The p-value is at least 1/(runs + 1).
        result : Result, optional
            Your analysis of `z` and `null`. The runs copy its procedure, level and rule. By default it
            is `peel` at q = 0.1.
        progress : bool
            Report each run on standard error.
        rng : seed or Generator, optional
            By default the runs follow from `seed`.

        Returns
        -------
        Placebo
        """
        require_count("runs", runs)
        seed = self.seed if rng is None else seed_of(rng)
        real = peel(self.z, null=self.null, rng=seed) if result is None else result
        if not (
            isinstance(real, Result)
            and real.null is self.null
            and np.array_equal(real.z[~np.isnan(real.pvalues)], self.z)
        ):
            raise InputError("result must come from this comparison: peel(data.z, null=data.null)")

        def count(tested: Tested, rng: np.random.Generator) -> int:
            rerun = real.rerun(tested.z, null=tested.null, rng=rng, draws=None, check=False)
            return int(rerun.rejected.sum())

        observed, shuffles = int(real.rejected.sum()), stream(seed, "placebo")
        return run_placebo(self._experiment, self._sheet, observed, count, runs, shuffles, progress)

    def describe(self) -> str:
        """The groups, the covariates, what was done to each layer, and which analysis was used.

        Returns
        -------
        str
        """
        lines = [*describe_sheet(self._sheet, self._experiment.layers), *map(str, self.layers)]
        if partial := int(self.effects.isna().any(axis=1).sum()):
            lines.append(f"{partial:,} gene(s) are tested in some layers only")
        return "\n".join([*lines, str(self.choice)])

    def __repr__(self) -> str:
        return "\n".join([self.describe(), *(f"warning: {warning}" for warning in self.warnings)])


def compare(
    layers: Any,
    groups: Any,
    *,
    covariates: Any = None,
    levels: Any = None,
    subjects: Any = None,
    factors: int | str | Mapping[Any, int | str] = "auto",
    baseline: Any = None,
    counts: bool | None = None,
    log: bool | None = None,
    zeros: Zeros = None,
    normalise: bool | None = None,
    draws: int | None = None,
    rng: Any = None,
) -> Comparison:
    """Compare groups of samples, gene by gene, in each tissue, cohort or assay.

    Hidden factors make genes move together, which breaks the independence that FDR bounds assume. This
    removes them, and builds null draws in the same way. If the response is so broad that removal would take
    part of it too, it gives limma's analysis instead. FDR control is approximate either way: it has been
    measured on real noise, and is not proved.

    Parameters
    ----------
    layers : DataFrame or array, or a mapping of names to them
        Genes × samples, as log values, counts or intensities; NaN is a gap. Genes match by index. Layers that
        share a sample's name share that subject.
    groups : Series by sample name
        Each sample's group, of two or more. Each is compared with the baseline. A quantity with more than
        two values is tested by its slope; it is told from labels as a covariate is.
    covariates : DataFrame or Series by sample name, optional
        Floats are quantities, and text is labels. Integers are labels if they look like the numbers of
        subjects or batches. A subject gives a paired design.
    levels : list, optional
        The groups to keep. The samples of the others are set aside.
    subjects : Series by sample name, optional
        Each sample's animal or donor. A subject's samples in one group are averaged, and count once.
    factors : "auto" or int, or a mapping of the layers' names to them
        How many hidden factors to remove. With 0, `z` is limma's moderated t on the normal scale.
    baseline : optional
        The group that the others are compared with. By default it is the first of `levels`, or else the first
        in sorted order.
    counts, log : bool, optional
        Whether the layers hold counts, and whether to take logs. By default each is judged by its values.
    zeros : "missing" or "value", optional
        Whether a 0 means that nothing was measured. By default each layer is judged by its values.
    normalise : bool, optional
        Whether to bring the samples to one level. By default counts and unlogged values are normalised, and
        log values are not.
    draws : int, optional
        The least number of null draws. There are always 20 or more for each gene.
    rng : seed or Generator, optional

    Returns
    -------
    Comparison
        Its `z` and `null` go to `peel`.

    References
    ----------
    Smyth (2004). Linear models and empirical Bayes methods for assessing differential expression in
    microarray experiments. Statistical Applications in Genetics and Molecular Biology 3, article 3.

    Wang, Zhao, Hastie and Owen (2017). Confounder adjustment in multiple hypothesis testing. Annals of
    Statistics 45, 1863-1894.

    Examples
    --------
    >>> import nrfdr
    >>> layers, groups, differs = nrfdr.samples.simulate(genes=1000, rng=0)
    >>> data = nrfdr.samples.compare(layers, groups, rng=0)
    >>> result = nrfdr.peel(data.z, null=data.null, rng=0)
    >>> bool(result.rejected[differs].mean() > 0.6), bool(differs[result.rejected].mean() > 0.8)
    (True, True)
    """
    for name, flag in ("counts", counts), ("log", log), ("normalise", normalise):
        require_choice(name, flag, (None, False, True))
    require_choice("zeros", zeros, (None, "missing", "value"))
    if draws is not None:
        require_count("draws", draws, MAX_DRAWS)
    seed = seed_of(rng)
    frames = as_frames(layers)
    wanted = _factors_for_each(factors, list(frames))
    sheet = match_sheet(frames, groups, covariates, subjects, levels, baseline)
    given, ids, places = sort_layers(frames, set(sheet.group.index))
    # A fault in the design is the first to name.
    sizes = [make_design(layer, sheet).smallest_group for layer in given]
    options = ScaleOptions(counts, log, zeros, normalise)
    prepared = [prepare(layer, options, size) for layer, size in zip(given, sizes, strict=True)]
    del given
    # This refuses too many genes before the work.
    count_tables(len(np.unique(np.concatenate([layer.genes for layer in prepared]))), len(prepared), draws)

    experiment = Experiment(prepared, wanted, draws)
    tested = experiment.test(sheet, stream(seed, "null tables"))
    is_tested = np.isin(places, tested.genes)
    rows, index = np.searchsorted(tested.genes, places[is_tested]), ids[is_tested]
    summaries = tuple(summarise_layers(prepared, tested, sheet))
    columns = [name for summary in summaries for name in summary.columns]
    each = list(zip(prepared, tested.layers, strict=True))
    faults = [text for one in each for text in design_warnings(*one, sheet, may_normalise=normalise is None)]
    if max(tested.choice.plain, tested.choice.adjusted) >= _RESPONSE * len(rows) and not faults:
        tested.null.response = tested.z
    baseline, *others = sheet.levels or (None, None)
    return Comparison(
        z=pd.DataFrame(tested.z[rows], index, columns),
        null=tested.null,
        baseline=baseline,
        other=others[0] if len(others) == 1 else tuple(others),
        layers=summaries,
        untested=ids[~is_tested],
        is_tested=is_tested,
        warnings=(
            *(f"{layer} {text}" for layer in prepared for text in layer.scale.warnings),
            *faults,
            *(
                confounding_warning(*one, is_removed=tested.choice.used == "adjusted")
                for one in compress(each, tested.is_confounded)
            ),
        ),
        seed=seed,
        _experiment=experiment,
        _sheet=sheet,
        _residuals=[ResidualProfiles.of(layer, sheet) for layer in tested.layers],
        _effects=pd.DataFrame(tested.gather(lambda fit: fit.effects)[rows], index, columns),
        _means=pd.DataFrame(tested.gather(lambda fit: fit.means[:, None])[rows], index, list(frames)),
        _choice=tested.choice,
    )


def _factors_for_each(factors: Any, names: list[Any]) -> list[int | None]:
    if isinstance(factors, Mapping) and set(factors) != set(names):
        raise InputError(f"factors must name each layer, {names}, but names {list(factors)}")
    each = [factors[name] if isinstance(factors, Mapping) else factors for name in names]
    return [
        None
        if isinstance(one, str) and one == "auto"
        else require_count('factors, unless "auto",', one, least=0)
        for one in each
    ]
