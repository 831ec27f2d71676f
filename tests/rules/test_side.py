"""The default rules of `compete` and `locate`."""

import numpy as np
import pytest
from scipy import stats

import nrfdr
from nrfdr.rules.side.reduction import reduced


def test_few_other_columns_are_kept_as_they_are():
    others = np.random.default_rng(0).normal(size=(50, 3))
    assert reduced(others, np.ones((50, 5))) is others


def test_the_axes_follow_this_columns_signals_and_leave_null_rows_standard():
    """Six larger blocks move without this column, so plain principal components would miss its partner."""
    rng = np.random.default_rng(0)
    others, candidates = rng.normal(size=(6000, 25)), rng.normal(size=(6000, 5))
    for block in range(6):
        others[300 * block :][:300, 4 * block :][:, :4] += rng.normal(0, 1.5, (300, 1))
    effects = rng.normal(0, 3, 200)
    others[-200:, -1] += effects
    candidates[-200:, 0] += effects
    others[0] = 40

    axes = np.linalg.lstsq(others, reduced(others, candidates))[0]
    assert np.allclose(axes.T @ axes, np.eye(axes.shape[1]))
    assert abs(axes[-1, 0]) > 0.9
    assert np.allclose(reduced(others, candidates[:, ::-1]), others @ axes)


@pytest.mark.parametrize(
    ("seed", "side"), [(3, None), pytest.param(4, np.arange(600), marks=pytest.mark.long)]
)
def test_locate_finds_weak_shared_effects_in_every_column(seed, side):
    """A fit with the wrong sign finds next to nothing in its column. With nine decoys, 0.7 is the most power.

    The columns find about 300 cells, so a mean FDP above 0.2 is over four standard errors from q.
    """
    rng = np.random.default_rng(seed)
    cells = np.zeros((600, 7), dtype=bool)
    cells[:70, :4] = cells[-70:, 4:] = True
    z = rng.normal(size=cells.shape) + 1.8 * cells
    found = nrfdr.locate(z, side=side, check=False, rng=0).rejected
    by_bh = stats.false_discovery_control(2 * stats.norm.sf(abs(z)), axis=0) <= 0.1
    assert by_bh[cells].mean() < 0.2
    assert ((found & cells).sum(axis=0) > 0.45 * 70).all()
    assert np.mean((found & ~cells).sum(axis=0) / found.sum(axis=0)) < 0.2
