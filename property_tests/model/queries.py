"""The extracted models of `compete` and of the bound on the false discoveries, as Python functions."""

import contextlib
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np

from theory import proofs

HERE = Path(__file__).parent
TARGET, MIRROR = 1, 2


def compile_queries(build):
    models = [proofs.FOLDER / f"{name}.v" for name in ("Model", "CompeteModel", "BoundModel")]
    for source in (*models, HERE / "Queries.v"):
        proofs.compile_copy(Path(shutil.which("coqc")), source, build)
    shutil.copy(HERE / "queries.ml", build)
    command = ["ocamlopt", "extracted.mli", "extracted.ml", "queries.ml", "-o", "queries.exe"]
    subprocess.run(command, cwd=build, check=True)


class Models:
    """Each method runs the Coq definition of its name. An envelope is a list of pairs (count, limit)."""

    def __init__(self, program):
        self._program = program

    def compete(self, target, mirrors, real, n_places, q, key_of):
        """Which rows are rejected at the fraction q, and each row's count, which is inf unless it has won.

        `target` (n,), `mirrors` (n, B) and `real` (n,) are places among the `n_places` candidates.
        `key_of(groups, R, A)` returns a number for each of the n rows, and the remaining rows with the
        lowest leave together. `groups` lists the rows that have left, starting with those whose real
        value was neither target nor mirror. It is called once before each group, until no row remains.
        """
        n, mirrors = len(real), np.asarray(mirrors)
        roles = np.zeros((n, n_places), dtype=int)
        roles[np.arange(n)[:, None], mirrors] = MIRROR
        roles[np.arange(n), target] = TARGET
        sizes, groups, answers = (n_places, mirrors.shape[1]), [], {}
        with self._query("compete", sizes, Fraction(q).as_integer_ratio(), roles, real) as model:
            while "counts" not in answers:
                word, *numbers = model.stdout.readline().split()
                answers[word] = np.array(numbers, dtype=int)
                if word == "group":
                    groups.append(answers[word].tolist())
                elif word == "keys":
                    keys, groups = key_of(groups, *answers[word].tolist()), []
                    _send(model, np.unique(keys, return_inverse=True)[1])
        counts = np.full(n, np.inf)
        counts[answers["counts"][::2]] = answers["counts"][1::2]
        return np.isin(np.arange(n), answers["rejected"]), counts

    def most_false(self, envelope, counts, far=()):
        """The bound for a set of rows with these counts. `far` has the places of those in the tail."""
        with self._query("most_false", envelope, counts, far) as model:
            return int(model.stdout.readline().split()[1])

    def coverage(self, envelope, n, draws):
        return self._fraction("coverage", envelope, (n, draws))

    def compete_coverage(self, envelope, n, mirrors):
        return self._fraction("compete_coverage", envelope, (n, mirrors))

    def _fraction(self, *query):
        with self._query(*query) as model:
            _, top, bottom = model.stdout.readline().split()
        return Fraction(int(top, 2), int(bottom, 2))

    @contextlib.contextmanager
    def _query(self, name, *arguments):
        with subprocess.Popen(
            [self._program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as model:
            print(name, file=model.stdin)
            for numbers in arguments:
                _send(model, numbers)
            yield model


def _send(model, numbers):
    print(*map(int, np.ravel(numbers)), file=model.stdin, flush=True)
