import pickle
from pathlib import Path

import numpy as np


def test_a_result_of_the_default_rule_that_was_pickled_by_0_2_still_works():
    result, points, pvalues = pickle.loads((Path(__file__).parent / "0.2.0" / "peel.pickle").read_bytes())
    assert len(np.unique(pvalues)) > 50
    # Another processor may round a score across one of the draws.
    np.testing.assert_allclose(result.pvalue_at(points), pvalues, atol=2 / result.n_draws)
    assert "Mixture" in str(result)
    assert result.rerun().rejected[:25].mean() > 0.8
