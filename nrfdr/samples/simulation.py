"""Simulated expression with factors and modules, and experiments dealt from any matrix's noise."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nrfdr.common.arguments import require_choice, require_count, require_share
from nrfdr.common.arrays import Floats, Mask
from nrfdr.common.text import quoted
from nrfdr.core.seeds import seed_of, stream
from nrfdr.errors import InputError

SIGNALS = ("scattered", "modules", "factor", "transplant")
_MODULE = 50  # Genes.
_FACTOR_SIZES = np.array([0.6, 0.45, 0.35, 0.3, 0.25])


class Simulated(NamedTuple):
    layers: dict[str, pd.DataFrame]
    groups: "pd.Series[str]"
    differs: "pd.Series[bool]"


def simulate(
    matrix: Any = None,
    *,
    genes: int = 3000,
    layers: int = 3,
    samples: int = 40,
    share: float = 0.1,
    strength: float = 3.0,
    signals: str = "scattered",
    groups: Any = None,
    same_subjects: bool = False,
    rng: Any = None,
) -> Simulated:
    """An experiment whose truth is known: `layers` and `groups` for `compare`, and which genes `differs`.

    Random genes of `matrix` are taken, and its samples are shuffled and dealt into the layers. Half of
    each layer is called "treated". Nothing differs then, and the genes keep their correlation. Each
    signal gets the same shift, up or down, in the treated samples of every layer.

    Parameters
    ----------
    matrix : (genes, samples) array of log values, optional
        By default one is simulated, with five broad factors and modules of 50 genes.
    genes, layers, samples : int
        The sizes. `samples` is for each layer.
    share : float in [0, 1)
        The share of the genes that differ.
    strength : float
        The length of a signal's expected vector of z-values, by ordinary t-tests.
    signals : "scattered", "modules", "factor" or "transplant"
        Which genes differ: random ones, sets of 50 that are most correlated, or those that load most on
        the leading factor, in the direction of their loadings. A transplant moves a real response onto the
        noise that is left within the matrix's `groups`: the genes whose difference is largest against their
        noise keep it, scaled by one number so that their median has the given strength.
    groups : (samples,) labels, optional
        For a transplant, the two real groups of the matrix's samples. A simulated matrix makes its own.
    same_subjects : bool
        All layers have the first one's subjects. Their noise is 0.6 of the first's, plus 0.8 of their own.
    rng : seed or Generator, optional

    Returns
    -------
    layers : dict of DataFrame
    groups : Series
        "control" or "treated", by sample name.
    differs : Series of bool
    """
    for name, value, least in ("genes", genes, 1), ("layers", layers, 1), ("samples", samples, 4):
        require_count(name, value, least=least)
    require_share("share", share, zero_allowed=True)
    require_choice("signals", signals, SIGNALS)
    generator = stream(seed_of(rng), "simulated experiment")
    values = _expression(genes, layers * samples, generator) if matrix is None else _checked(matrix)
    if genes > len(values) or layers * samples > values.shape[1]:
        raise InputError(
            f"the matrix has {len(values):,} genes and {values.shape[1]} samples: too few for {genes:,} "
            f"genes in {layers} layer(s) of {samples} samples"
        )
    values = values[generator.choice(len(values), genes, replace=False)]
    levels = values.mean(axis=1, keepdims=True)
    noise, differences = values - levels, None
    if signals == "transplant":
        is_second = _two_groups(groups, noise, generator, is_simulated=matrix is None)
        first, second = noise[:, ~is_second].mean(axis=1), noise[:, is_second].mean(axis=1)
        noise, differences = noise - np.where(is_second, second[:, None], first[:, None]), second - first
    elif groups is not None:
        raise InputError('groups are used only by signals="transplant"')
    sd = noise.std(axis=1, ddof=1, keepdims=True)
    noise, units = noise[:, generator.permutation(values.shape[1])], np.where(sd > 0, sd, 1)
    if differences is None:
        sizes = _signs(noise / units, round(share * genes), signals, generator)
    else:
        sizes = _largest(differences / units[:, 0] * (sd[:, 0] > 0), round(share * genes))
    treated = np.arange(samples) >= samples // 2
    shifts = sizes[:, None] * strength * sd * np.sqrt(4 / (samples * layers)) * treated

    ids = pd.Index([f"gene{g + 1}" for g in range(genes)], name="gene")
    dealt = {}
    labels: dict[str, str] = {}
    for j in range(layers):
        own = noise[:, j * samples : (j + 1) * samples]
        own = 0.6 * noise[:, :samples] + 0.8 * own if same_subjects and j else own
        names = [f"sample{i + 1 + (0 if same_subjects else j * samples)}" for i in range(samples)]
        dealt[f"layer{j + 1}"] = pd.DataFrame(levels + own + shifts, index=ids, columns=names)
        labels |= dict(zip(names, np.where(treated, "treated", "control").tolist(), strict=True))
    return Simulated(dealt, pd.Series(labels, name="group").rename_axis("sample"), pd.Series(sizes != 0, ids))


def _checked(matrix: Any) -> Floats:
    try:
        values = np.asarray(matrix, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("matrix must hold numbers only") from error
    if values.ndim != 2 or not np.isfinite(values).all():
        raise InputError("matrix must be genes × samples, with no gaps and no infinite values")
    return values


def _expression(genes: int, samples: int, rng: np.random.Generator) -> Floats:
    """Broad factors, modules that hold half of the genes, and noise with heavy tails and uneven sizes."""
    factors = rng.normal(size=(len(_FACTOR_SIZES), samples))
    values = (rng.normal(size=(genes, len(_FACTOR_SIZES))) * _FACTOR_SIZES) @ factors
    module = np.arange(genes // 2) // _MODULE
    activity = rng.normal(size=(genes // _MODULE + 1, samples))
    values[: len(module)] += rng.uniform(0.3, 1.0, (len(module), 1)) * activity[module]
    values += 0.7 * rng.standard_t(8, (genes, samples))
    return np.asarray(rng.normal(7, 1.5, (genes, 1)) + rng.lognormal(-1, 0.4, (genes, 1)) * values)


def _two_groups(groups: Any, centred: Floats, rng: np.random.Generator, is_simulated: bool) -> Mask:
    """Which samples are in the second group. A simulated response is a random mix of the factors."""
    if groups is None and is_simulated:
        scores = rng.normal(size=len(centred)) @ centred
        return np.asarray(scores > np.median(scores))
    if groups is None or np.shape(groups) != centred.shape[1:]:
        raise InputError(f"a transplant needs groups: a label for each of the {centred.shape[1]} samples")
    codes, found = pd.factorize(np.asarray(groups))
    if len(found) != 2 or codes.min() < 0:
        raise InputError(f"a transplant needs two groups and no gaps, got {quoted(list(map(str, found)))}")
    return np.asarray(codes == 1)


def _largest(differences: Floats, count: int) -> Floats:
    """The `count` largest in size, scaled to a median size of 1, and 0 for the rest."""
    sizes, chosen = np.zeros(len(differences)), np.argsort(-np.abs(differences))[:count]
    if count:
        sizes[chosen] = differences[chosen] / (np.median(np.abs(differences[chosen])) or 1.0)
    return sizes


def _signs(standardised: Floats, count: int, signals: str, rng: np.random.Generator) -> Floats:
    """±1 for `count` genes, and 0 for the rest. The genes are in random order."""
    signs = np.zeros(len(standardised))
    if signals == "scattered":
        signs[:count] = rng.choice([-1, 1], count)
    elif signals == "factor":
        loadings = standardised @ np.linalg.eigh(standardised.T @ standardised)[1][:, -1]
        chosen = np.argsort(-np.abs(loadings))[:count]
        signs[chosen] = np.sign(loadings[chosen]) * rng.choice([-1, 1])
    else:
        for filled in range(0, count, _MODULE):
            free = np.flatnonzero(signs == 0)
            nearest = np.argsort(-standardised[free] @ standardised[rng.choice(free)])
            signs[free[nearest[: min(_MODULE, count - filled)]]] = rng.choice([-1, 1])
    return signs
