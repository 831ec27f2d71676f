"""The null distribution F0 of one row of z-values."""

import functools
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nrfdr.common.arrays import MAX_DRAWS, Floats, Mask, as_points, bounded, column_names, read_only
from nrfdr.common.threads import one_thread
from nrfdr.errors import InputError
from nrfdr.nulls import centre

# Below this eigenvalue a correlation matrix is singular to within rounding.
_SINGULAR = 1e-12


class GaussianNull:
    """Null rows are draws from N(mean, cov).

    Parameters
    ----------
    mean : number or (d,) array, default 0
    cov : number, (d,) variances or (d, d) positive definite matrix, default 1
        With numbers alone the null fits data of any dimension.
    folded : bool or (d,) bools, default False
        Marks the columns that hold `|z|`, as unsigned p-values give. Such a column has mean 0 and no
        correlation with the others, and its draws are absolute values. Signed data in it are folded, with
        a warning.
    fitted : str, optional
        How the null was fitted to the data, if it was. The guarantee then says that it is approximate.

    Examples
    --------
    >>> null = GaussianNull(cov=[[1, 0.5], [0.5, 1]])
    >>> null.radial_pvalue([[2, 2], [2, -2]]).round(4)
    array([0.0695, 0.0003])
    """

    def __init__(
        self,
        mean: ArrayLike | None = None,
        cov: ArrayLike | None = None,
        *,
        folded: ArrayLike | None = None,
        fitted: str | None = None,
    ) -> None:
        location = _finite(0.0 if mean is None else mean, "mean", max_ndim=1)
        spread = _finite(1.0 if cov is None else cov, "cov", max_ndim=2)
        fold = _as_fold(folded)
        sizes = {*location.shape, *spread.shape, *fold.shape}
        if len(sizes) > 1 or 0 in sizes:
            raise InputError(
                f"the null's dimensions disagree: mean has shape {location.shape}, cov {spread.shape}"
                + (f", folded {fold.shape}" if fold.ndim else "")
            )
        self.dim: int | None = sizes.pop() if sizes else None
        d = self.dim or 1
        self.mean: Floats = read_only(np.broadcast_to(location, d).copy())
        self.cov: Floats = read_only(spread if spread.ndim == 2 else np.eye(d) * spread)
        self.folded: Mask = read_only(np.broadcast_to(fold, d).copy())
        self.fitted = fitted
        self._scale, self._root, self._inverse_root = _factor(self.cov)
        self._is_rescaled = bool(self.mean.any() or (self._scale != 1).any())
        self._correlated = np.count_nonzero(self.cov) > d
        if self.mean[self.folded].any() or np.count_nonzero(self.cov[self.folded]) > self.folded.sum():
            raise InputError("a folded column must have mean 0 and no correlation with other columns")

    @classmethod
    def estimate(cls, z: ArrayLike, *, folded: ArrayLike | None = None) -> Self:
        """Fit the null to the centre of `z`, so that signals do not drag it. Rows with NaN are left out.

        It is for independent rows, most of them null. For genes, use `cautious`.

        Parameters
        ----------
        z : (n, d) or (n,) array or DataFrame
        folded : bool or (d,) bools, default False
            Marks the columns that hold absolute values.

        Returns
        -------
        GaussianNull
            It is marked as `fitted`, so a guarantee under it says that it is approximate.

        References
        ----------
        Efron (2004). Large-scale simultaneous hypothesis testing: the choice of a null hypothesis. JASA 99,
        96-104.
        """
        points, fold, names = _for_fitting(z, folded)
        with one_thread():
            mean, cov = centre.fit_centre(points, fold, names)
        return cls(mean, cov, folded=fold, fitted=centre.CENTRAL)

    @classmethod
    def cautious(cls, z: ArrayLike, *, folded: ArrayLike | None = None) -> Self:
        """A null as wide as the bulk of `z`, and in no direction narrower than the standard one.

        It is for rows that may be correlated, as genes are, when only their z-values are at hand. No
        theorem covers it. Rows with NaN are left out of the fit.

        Parameters
        ----------
        z : (n, d) or (n,) array or DataFrame
        folded : bool or (d,) bools, default False
            Marks the columns that hold absolute values.

        Returns
        -------
        GaussianNull
            It is marked as `fitted`, so a guarantee under it says that it is approximate.

        Examples
        --------
        >>> z = np.random.default_rng(0).normal(size=(20_000, 2)) * [1.5, 0.7]
        >>> np.sqrt(GaussianNull.cautious(z).cov.diagonal()).round(1)
        array([1.5, 1. ])
        """
        points, fold, names = _for_fitting(z, folded)
        with one_thread():
            mean, cov = centre.fit_cautious(points, fold, names)
        return cls(mean, cov, folded=fold, fitted=centre.CAUTIOUS)

    @classmethod
    def from_moments(cls, z: ArrayLike, *, folded: ArrayLike | None = None) -> Self:
        """The paper's whitening: the mean and covariance of all rows of `z` that have no NaN.

        Parameters
        ----------
        z : (n, d) or (n,) array or DataFrame
        folded : bool or (d,) bools, default False
            Marks the columns that hold absolute values.

        Returns
        -------
        GaussianNull
            It is marked as `fitted`, so a guarantee under it says that it is approximate.

        References
        ----------
        Alishahi, Ehyaei and Shojaie (2016). A generalized Benjamini-Hochberg procedure for multivariate
        hypothesis testing. arXiv 1606.02386.
        """
        points, fold, names = _for_fitting(z, folded)
        return cls(*centre.fit_moments(points, fold, names), folded=fold, fitted=centre.ALL_ROWS)

    def in_dimension(self, d: int) -> "GaussianNull":
        """This null for data with `d` columns.

        Returns
        -------
        GaussianNull
        """
        if self.dim is None:
            return _repeated(d, self.mean[0], self.cov[0, 0], bool(self.folded[0]), self.fitted)
        if self.dim != d:
            raise InputError(f"the null has dimension {self.dim}, but the points have dimension {d}")
        return self

    def whiten(self, points: ArrayLike) -> Floats:
        """The (k, d) points in coordinates where the null is N(0, I), each kept close to its own column.

        Returns
        -------
        (k, d) array
        """
        x = np.asarray(points, dtype=np.float64)
        x = x.reshape(-1, self.dim or 1) if x.ndim < 2 else x
        null = self.in_dimension(x.shape[1])
        with np.errstate(over="ignore"):
            scaled = bounded((x - null.mean) / null._scale if null._is_rescaled else x)
        return scaled @ null._inverse_root if null._correlated else scaled

    def squared_radius(self, points: ArrayLike) -> Floats:
        """The squared Mahalanobis distance of each point from the mean.

        Parameters
        ----------
        points : (k, d) array

        Returns
        -------
        (k,) array
        """
        white = self.whiten(points)
        return np.asarray(np.einsum("ij,ij->i", white, white))

    def radial_pvalue(self, points: ArrayLike) -> Floats:
        """The exact null probability of lying at least as far out: a χ² tail.

        Parameters
        ----------
        points : (k, d) array

        Returns
        -------
        (k,) array
        """
        d = self.dim or np.shape(points)[1] if np.ndim(points) == 2 else self.dim or 1
        return np.asarray(special.chdtrc(d, self.squared_radius(points)))

    def logpdf(self, points: ArrayLike) -> Floats:
        """The log density at each point.

        Parameters
        ----------
        points : (k, d) array

        Returns
        -------
        (k,) array
        """
        white = self.whiten(points)
        null = self.in_dimension(white.shape[1])
        constant = null.folded.sum() * np.log(2) - np.linalg.slogdet(2 * np.pi * null.cov)[1] / 2
        density = constant - np.einsum("ij,ij->i", white, white) / 2
        return np.where((white[:, null.folded] < 0).any(axis=1), -np.inf, density)

    def sample(self, size: int, rng: Any = None) -> Floats:
        """`size` independent draws, as a (size, d) array.

        Returns
        -------
        (size, d) array
        """
        if self.dim is None:
            raise InputError("this null fits any dimension: call .in_dimension(d) before .sample")
        draws: Floats = np.random.default_rng(rng).standard_normal((size, self.dim))
        if self._correlated:
            draws = draws @ self._root
        draws *= self._scale
        draws += self.mean
        draws[:, self.folded] = np.abs(draws[:, self.folded])
        return draws

    def __str__(self) -> str:
        d = len(self.mean)
        if not self.mean.any() and np.array_equal(self.cov, np.eye(d)):
            text = "standard normal"
        else:
            text = f"normal with mean {_brief(self.mean)}, scale {_brief(self._scale)}"
            if self._correlated:
                correlation = self.cov / np.outer(self._scale, self._scale)
                text += f", correlation {_brief(correlation[np.triu_indices(d, 1)])}"
        if self.folded.any():
            text += ", folded" if self.folded.all() else f", folded in {self.folded.sum()} of {d} columns"
        return text + (f", fitted {self.fitted}" if self.fitted else "")

    def __repr__(self) -> str:
        return f"<GaussianNull: {self}>"


class SampledNull:
    """A null known by its draws, from permutations or a simulation.

    Exactly these draws count the masses, so no p-value is below 1/(len(draws) + 1), and there is no
    exact tail. The guarantees need the draws and the null rows to be exchangeable.

    Parameters
    ----------
    draws : (M, d) or (M,) array
    reference : GaussianNull, default standard
        Tells the rules what is central and what is far. A poor one costs power only. It must not be
        fitted to `draws` alone or to the data alone: that would tell the rule which points are which.
    approximate : str, optional
        Why the draws only stand in for the null, if they do. The guarantee then gives this reason.
    """

    def __init__(
        self, draws: ArrayLike, reference: GaussianNull | None = None, *, approximate: str | None = None
    ) -> None:
        self.approximate = approximate
        # The data that the draws were made for, if their maker found a broad response in them.
        self.response: Floats | None = None
        self.draws: Floats = read_only(as_points(draws, "draws", MAX_DRAWS))
        if len(self.draws) == 0:
            raise InputError("draws has no rows: a SampledNull needs at least one draw")
        if np.isnan(self.draws).any():
            row = np.isnan(self.draws).any(axis=1).argmax()
            raise InputError(f"draws has NaN, first in row {row}: leave such rows out")
        if not isinstance(reference, GaussianNull | None):
            raise InputError(f"reference must be a GaussianNull, got a {type(reference).__name__}")
        self.dim: int = self.draws.shape[1]
        self.reference = (reference or STANDARD).in_dimension(self.dim)

    def __str__(self) -> str:
        return f"sampled, {len(self.draws):,} draws"

    def __repr__(self) -> str:
        return f"<SampledNull: {len(self.draws):,} draws of dimension {self.dim}>"


Null = GaussianNull | SampledNull


@functools.lru_cache(maxsize=16)
def _repeated(d: int, mean: float, variance: float, folded: bool, fitted: str | None) -> GaussianNull:
    return GaussianNull(np.full(d, mean), variance, folded=folded, fitted=fitted)


def _finite(value: ArrayLike, name: str, max_ndim: int) -> Floats:
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the null's {name} must be an array of numbers") from error
    if array.ndim > max_ndim:
        raise InputError(f"the null's {name} has shape {array.shape}: too many dimensions")
    if not np.isfinite(array).all():
        raise InputError(f"the null's {name} must be finite, with no NaN")
    return array


def _as_fold(folded: ArrayLike | None) -> Mask:
    fold = np.asarray(False if folded is None else folded)
    if fold.dtype != bool or fold.ndim > 1:
        raise InputError(f"folded must be True, False or one of these for each column, got {folded!r}")
    return fold


def _factor(cov: Floats) -> tuple[Floats, Floats, Floats]:
    """The standard deviations, and the symmetric square root of the correlation matrix with its inverse."""
    if (np.diag(cov) <= 0).any():
        raise InputError("the null's cov is not positive definite: every variance must be above 0")
    scale = np.sqrt(np.diag(cov))
    correlation = cov / scale / scale[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
        raise InputError("the null's cov must be symmetric and positive definite, and is not symmetric")
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < _SINGULAR:
        raise InputError(
            "the null's cov is not positive definite: its correlation matrix has the eigenvalue "
            f"{values[0]:.3g}. If a column repeats others, leave it out."
        )
    # Rounding must not mix a column with others that it is independent of: it may be folded.
    linked = np.count_nonzero(cov, axis=0) > 1
    keep = np.outer(linked, linked) | np.eye(len(cov), dtype=bool)
    root, inverse = ((vectors * values**power) @ vectors.T * keep for power in (0.5, -0.5))
    return scale, root, inverse


def _for_fitting(z: ArrayLike, folded: ArrayLike | None) -> tuple[Floats, Mask, list[str]]:
    points = as_points(z, "z")
    d = points.shape[1]
    fold = GaussianNull(folded=folded).in_dimension(d).folded
    points = np.where(fold, np.abs(points), points) if fold.any() else points
    return bounded(points[~np.isnan(points).any(axis=1)]), fold, [str(name) for name in column_names(z, d)]


def _brief(values: Floats) -> str:
    if len(values) > 4:
        return f"{values.min():.3g} to {values.max():.3g}"
    listed = ", ".join(f"{value:.3g}" for value in values)
    return listed if len(values) == 1 else f"({listed})"


STANDARD = GaussianNull()
