import re
import shlex

import numpy as np
import pytest
from scipy import stats

from nrfdr import InputError
from nrfdr.cli.options import number_or_name, split_names
from nrfdr.tables import read_tables


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, exactly as given."""

    def write(contents, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return write


@pytest.fixture
def read(save):
    """Read tables given by their contents, as a.csv, b.csv and so on."""
    return lambda *contents, **options: read_tables(
        [save(text, f"{name}.csv") for name, text in zip("abc", contents, strict=False)], **options
    )


@pytest.fixture
def follow(read):
    """Read tables with the flags on each line of their refusal, or else of their warning. N is `df`."""

    def options_of(line, df):
        options = {}
        for flag, text in re.findall(r"--(\S+)(?: (?!--)('[^']*'|\S+))?", line.strip().split("    ")[0]):
            value = shlex.split(text.replace("N", str(df)) if flag == "df" else text)
            options.setdefault(flag, []).extend(
                value if flag in ("id", "where") else split_names(value) or []
            )
        if "df" in options:
            options["df"] = [number_or_name(text) for text in options["df"]]
        return {flag.replace("-", "_"): value or True for flag, value in options.items()}

    def each(*contents, df=None, warns=False, **given):
        if warns:
            (message,) = (text for text in read(*contents, **given).warnings if "\n" in text)
        else:
            with pytest.raises(InputError) as refusal:
                read(*contents, **given)
            message = str(refusal.value)
        return [read(*contents, **options_of(line, df)) for line in message.splitlines()[1:]]

    return each


class Trial:
    """Three independent studies of 40 rows, and each number that a tool might report of them."""

    n = 40

    def __init__(self):
        rng, rows = np.random.default_rng(3), range(self.n)
        self.cells = {
            "gene": [f"G{k}" for k in rows],
            "two_genes": [f"G{k % 2}" for k in rows],
            "half_snp": [f"rs{k // 2}" for k in rows],
            "snp": [f"rs{k}" for k in rows],
            "count": [100 + 7 * k for k in rows],
            "distance": rng.integers(-90_000, 90_000, self.n),
            "unit": rng.uniform(size=self.n),
            "level": rng.uniform(2, 14, self.n),
        }
        for study in ("", "2", "3"):
            z, se = (
                rng.normal(size=self.n) + np.r_[4, -4, np.zeros(self.n - 2)],
                rng.uniform(0.05, 0.9, self.n),
            )
            p = 2 * stats.norm.sf(abs(z))
            numbers = {"z": z, "size": abs(z), "b": z * se, "se": se, "or": np.exp(z * se), "chisq": z**2}
            numbers |= {"p": p, "mlog": -np.log10(p), "log": np.log10(p), "ln": -np.log(p), "half": p / 2}
            numbers |= {
                "up": stats.norm.sf(z),
                "down": stats.norm.cdf(z),
                "signed_mlog": -np.log10(p) * np.sign(z),
            }
            numbers |= {"t": stats.t.isf(stats.norm.sf(z), 6), "near_p": p**1.05}
            numbers |= {
                "up_size": stats.norm.isf(numbers["up"] / 2),
                "down_size": stats.norm.isf(numbers["down"] / 2),
            }
            self.cells |= {name + study: values for name, values in numbers.items()}

    def table(self, spec, sep="\t"):
        """`spec` lists NAME=KIND. A kind that is not in `cells` is the text of every cell."""
        names, kinds = zip(*(column.rsplit("=", 1) for column in spec.split(", ")), strict=True)
        rows = zip(*(self.cells.get(kind, [kind] * self.n) for kind in kinds), strict=True)
        return "".join(sep.join(map(str, row)) + "\n" for row in [names, *rows])

    def check(self, data, kinds):
        """The z columns are those named, and are folded if they are sizes."""
        np.testing.assert_allclose(data.z, np.column_stack([self.cells[k] for k in kinds.split()]), rtol=1e-7)
        assert data.folded == tuple("size" in kind for kind in kinds.split())


@pytest.fixture(scope="session")
def trial():
    return Trial()
