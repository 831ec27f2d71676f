"""The placebo's p-value, against the definition and its law."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nrfdr
from nrfdr.samples import Placebo, compare, simulate
from nrfdr.samples.placebo import run_placebo

LAYERS, GROUPS, _ = simulate(genes=100, layers=2, samples=12, share=0.3, strength=6, rng=0)


class Labels:
    """Stands in for the analysis, and answers with the labels that it was given."""

    def __init__(self, data):
        self.layers = data._experiment.layers

    def test(self, sheet, rng):
        return sheet.group == 1


def shuffle(data, count, observed, runs, seed=0, sheet=None):
    rng = np.random.default_rng(seed)
    return run_placebo(Labels(data), sheet or data._sheet, observed, count, runs, rng, False)


def test_ties_count_against_the_real_labels():
    assert Placebo(5, (0, 5, 7, 4), "", 0).pvalue == 3 / 5
    assert Placebo(0, (0, 0, 0), "", 0).pvalue == 1


def test_real_signals_beat_every_shuffle_and_progress_is_shown(capsys):
    data = compare(LAYERS, GROUPS, draws=1, rng=0)
    placebo = data.placebo(runs=4)
    assert placebo.observed == nrfdr.peel(data.z, null=data.null, rng=0).rejected.sum() >= 25
    assert (len(placebo.discoveries), placebo.pvalue) == (4, 0.2)
    assert "placebo run 4 of 4" in capsys.readouterr().err
    assert "p = 0.2 for 'no gene differs'" in str(placebo)


def test_the_runs_copy_the_users_analysis(capsys):
    data = compare(LAYERS, GROUPS, draws=1, rng=0)
    loose = nrfdr.peel(data.z, q=0.999, null=data.null, rule=nrfdr.rules.Radial(), rng=0)
    placebo = data.placebo(3, result=loose, progress=False)
    assert placebo == data.placebo(3, result=loose, progress=False)
    assert max(placebo.discoveries) > 50
    assert capsys.readouterr().err == ""
    with pytest.raises(nrfdr.InputError, match="must come from this comparison"):
        data.placebo(result=nrfdr.peel(data.z, rule=nrfdr.rules.Radial(), null=nrfdr.SampledNull(data.z)))


def test_pairs_swap_within_subjects_and_every_arrangement_is_equally_likely():
    matrix = LAYERS["layer1"].iloc[:, [0, 1, 2, 6, 7, 8]]
    data = compare(
        matrix, GROUPS, covariates=pd.Series(list("abcabc"), matrix.columns, name="subject"), draws=1
    )
    seen = Counter()
    placebo = shuffle(data, lambda labels, rng: seen.update([tuple(labels)]) or 0, 0, runs=800)
    assert len(seen) == 8
    assert all(np.not_equal(labels[:3], labels[3:]).all() for labels in seen)
    assert stats.chisquare(list(seen.values())).pvalue > 0.001
    assert placebo.repeats == seen[(False,) * 3 + (True,) * 3] + seen[(True,) * 3 + (False,) * 3]
    assert placebo.assumes == "samples with the same 'subject' are exchangeable"


def test_a_subjects_replicates_move_together():
    mouse = pd.Series(np.repeat(list("abcdef"), 2), GROUPS.index[:12], name="mouse")
    data = compare(LAYERS["layer1"], GROUPS, subjects=mouse, draws=1)
    seen = set()
    placebo = shuffle(data, lambda labels, rng: seen.add(tuple(labels[mouse.index])) or 0, 0, runs=300)
    assert len(seen) == 20  # Three mice of six. One is missed with a chance of 4e-6.
    assert all(labels[::2] == labels[1::2] for labels in seen)
    assert placebo.assumes == "subjects are exchangeable"


def test_each_layer_keeps_its_group_sizes_and_a_quantity_is_named_as_an_assumption():
    age = pd.Series(np.linspace(20, 70, 24) % 17, GROUPS.index, name="age")
    data = compare(LAYERS, GROUPS, covariates=age, draws=1)
    placebo = shuffle(data, lambda labels, rng: int(labels[LAYERS["layer1"].columns].sum()), 0, runs=30)
    assert set(placebo.discoveries) == {6}
    assert placebo.assumes.endswith("without regard to 'age'")


def test_the_p_value_is_uniform_when_the_labels_mean_nothing():
    """Any statistic of the labels will do, since the shuffles alone make it exact. The error rate is 0.1%."""
    data = compare(LAYERS["layer1"], GROUPS, draws=1)
    rng, weights = np.random.default_rng(0), 2 ** np.arange(12)

    def count(labels, rng=None):
        return int(weights @ labels.to_numpy())

    pvalues = Counter()
    for seed in range(300):
        labels = pd.Series(rng.permutation(data._sheet.group), data._sheet.group.index)
        pvalues[shuffle(data, count, count(labels), 3, seed, replace(data._sheet, group=labels)).pvalue] += 1
    assert sorted(pvalues) == [0.25, 0.5, 0.75, 1]
    assert stats.chisquare(list(pvalues.values())).pvalue > 0.001
