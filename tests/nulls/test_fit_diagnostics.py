"""A fitted null says when its list is in doubt, and is quiet when it is right."""

import warnings

import numpy as np
import pytest

import nrfdr
from nrfdr import GaussianNull

FITS = [GaussianNull.estimate, GaussianNull.cautious]
pytestmark = pytest.mark.filterwarnings("ignore::nrfdr.NullMismatchWarning")


def run(z, fit, **options):
    return nrfdr.peel(z, null=fit(z), rule=nrfdr.rules.Radial(), rng=0, **options)


def message_with(phrase, result):
    (message,) = [message for message in result.warnings if phrase in message]
    return message


def null_modules():
    """No signals: a narrow centre, and two groups of rows that move together. Each z has variance 1."""
    z = np.random.default_rng(0).normal(size=(2_000, 2)) * 0.75
    z[:400] += np.repeat([[2, 0.5], [-0.5, 2]], 200, axis=0)
    return z


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize(("d", "signals", "shift"), [(1, 200, 4), (2, 200, 3.5), (2, 6, 6), (5, 100, 4)])
def test_quiet_on_a_gaussian_null_with_shifted_signals(fit, d, signals, shift):
    z = GaussianNull(np.full(d, 0.2), 0.5 + np.eye(d)).sample(2_000, rng=0)
    z[:signals] += shift * 1.2
    result = run(z, fit)
    assert result.rejected[:signals].mean() > 0.7
    assert result.warnings == ()


def test_it_counts_the_discoveries_that_the_cautious_null_keeps():
    z = null_modules()
    z[-40:] += 7
    z[500, 0] = np.nan
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = run(z, GaussianNull.estimate, nan_policy="omit")
    assert tuple(str(each.message) for each in caught) == result.warnings
    assert {each.filename for each in caught} == {__file__}
    kept = result.rejected & run(z, GaussianNull.cautious, nan_policy="omit").rejected
    assert 40 <= kept.sum() < result.rejected.sum() / 2
    assert "--null cautious" in message_with(
        f"keeps {kept.sum()} of its {result.rejected.sum()} rows", result
    )


@pytest.mark.parametrize(
    ("fit", "d", "freedom", "signals"),
    [(FITS[0], 2, 5, 300), (FITS[0], 1, 5, 0), (FITS[1], 3, 3, 300), (FITS[1], 3, 10, 60)],
)
def test_the_share_put_down_to_heavy_tails_is_near_the_false_share(fit, d, freedom, signals):
    z = np.random.default_rng(0).standard_t(freedom, size=(3_000, d))
    z[:signals] += 4
    result = run(z, fit)
    message = message_with("heavy tails", result)
    false_share = result.rejected[signals:].sum() / result.rejected.sum()
    # It leaves out the farthest rows, and so errs low.
    assert 0.7 * false_share < int(message.split("about ")[1].split("%")[0]) / 100 < false_share + 0.1
    assert "SampledNull" in message


def test_heavy_tails_are_seen_in_folded_columns_and_draws_cure_them():
    z, draws = np.split(np.abs(np.random.default_rng(0).standard_t(5, size=(33_000, 2))), [3_000])
    z[:300] += 4
    assert message_with("heavy tails", run(z, lambda z: GaussianNull.estimate(z, folded=True)))
    result = run(z, lambda z: nrfdr.SampledNull(draws))
    assert result.rejected[300:].sum() < 0.15 * result.rejected.sum()
    assert result.rejected[:300].mean() > 0.8


@pytest.mark.parametrize(("d", "shift"), [(1, 5), (2, -3), (12, 0.9)])
def test_a_fit_to_the_signals_is_named(d, shift):
    z = np.random.default_rng(0).normal(size=(1_000, d))
    z[:800] += shift
    assert "standard null" in message_with("fitted to the signals", run(z, GaussianNull.estimate))


def test_a_null_that_was_fitted_elsewhere_can_test_a_few_rows():
    result = run(np.array([[9.0, 9], [0, 1], [1, 0.5]]), lambda z: GaussianNull.estimate(null_modules()))
    assert result.rejected.tolist() == [True, False, False]
