"""The fast reader of numbers agrees with the careful one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nrfdr.tables.cells.values import MISSING, parse_number, parse_numbers_quickly

PIECES = [*"019+-−.,eE_ \t\n\"#xd'", "NA", "nan", "Inf", "inity", "True", "FALSE", "\ufeff", *sorted(MISSING)]
CELLS = st.lists(st.sampled_from(PIECES), max_size=5).map("".join) | st.floats().map(repr)


@pytest.mark.parametrize("decimal", ".,")
@given(cells=st.lists(CELLS, min_size=1, max_size=3))
def test_the_fast_reader_declines_or_matches_cell_by_cell(cells, decimal):
    fast = parse_numbers_quickly("\0".join(cells), decimal)
    if fast is not None:
        careful = [parse_number(cell, decimal) for cell in cells]
        assert None not in careful
        np.testing.assert_array_equal(fast, careful)


def test_the_fast_reader_takes_ordinary_cells():
    values = parse_numbers_quickly("\0".join(["", "−1,5", " 2E-3 ", "NA", "#N/A", "-Inf", ""]), ",")
    np.testing.assert_array_equal(values, [np.nan, -1.5, 0.002, np.nan, np.nan, -np.inf, np.nan])
