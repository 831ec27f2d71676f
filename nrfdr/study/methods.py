"""The methods of a study. A method is a function `(data, q, rng)` that gives a mask or a `Result`."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nrfdr.common.arguments import require_choice
from nrfdr.common.arrays import Floats, Mask
from nrfdr.core.stopping import TAIL_SHARE, Line, adaptive_step_up, tail_qvalues
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull
from nrfdr.procedures import CompeteResult, compete, nr, peel
from nrfdr.result import Result
from nrfdr.rules import Rule
from nrfdr.samples import compare
from nrfdr.study import baselines
from nrfdr.study.adadetect import conformal, require_sklearn
from nrfdr.study.datasets import Dataset
from theory.oracles import Oracle

Method = Callable[[Dataset, float, int], Any]
Methods = Iterable[str] | Mapping[str, str | Method]

PROCEDURES = ("peel", "peel-adaptive", "nr")

# Each oracle's name in prose, and the method that spends as much of q as it does.
ORACLES = {"bh-oracle": ("BH oracle", "peel"), "oracle": ("full oracle", "peel-adaptive")}


def with_rule(rule: Rule, procedure: str = "peel", **options: Any) -> Method:
    """The method that runs `rule` in "peel", "peel-adaptive" or "nr", with Definition 1 checked.

    `options` go to the procedure: `with_rule(rule, "nr", correction="linking")`.

    Returns
    -------
    callable
        A method for `run_study`, which maps a `Dataset`, a level and a seed to the rejected rows.
    """
    require_choice("procedure", procedure, PROCEDURES)
    if isinstance(rule, type) or not callable(rule):
        raise InputError(
            f"rule must be a function from Seen to Step, or an instance of a class, got {rule!r}"
        )
    require_arguments("a rule", rule, ("seen",))
    if procedure == "nr":
        call = _ProcedureMethod(nr, {"rule": rule, **options})
    else:
        call = _ProcedureMethod(peel, {"rule": rule, "adaptive": procedure == "peel-adaptive", **options})
    allowed = set(inspect.signature(call.procedure).parameters) - {"z", "q", "null", "rng"}
    for name in sorted(set(options) - allowed):
        raise InputError(
            f"{procedure} in a study has no option {name!r}: it has {', '.join(sorted(allowed))}"
        )
    return call


@dataclass(frozen=True, eq=False)
class _ProcedureMethod:
    procedure: Callable[..., Any]
    options: dict[str, Any] = field(default_factory=dict)

    def __call__(self, data: Dataset, q: float, rng: int) -> Any:
        return self.procedure(data.z, q, null=data.null, rng=rng, **self.options)


class _Cautious(_ProcedureMethod):
    def __call__(self, data: Dataset, q: float, rng: int) -> Any:
        null = GaussianNull.cautious(data.z, folded=gaussian_null(data).folded)
        return self.procedure(data.z, q, null=null, rng=rng, **self.options)


class _MethodWithSide(_ProcedureMethod):
    def __call__(self, data: Dataset, q: float, rng: int) -> Any:
        return self.procedure(data.z, q, side=data.side, null=data.null, rng=rng, **self.options)


class _FromSamples(_ProcedureMethod):
    def __call__(self, data: Dataset, q: float, rng: int) -> Mask:
        compared = compare(*_samples(data), rng=rng)
        rejected = np.zeros(len(compared.is_tested), dtype=bool)
        result = self.procedure(compared.z, q, null=compared.null, rng=rng, **self.options)
        rejected[compared.is_tested] = result.rejected
        return rejected


@dataclass(frozen=True, eq=False)
class Adaptive:
    """Adaptive `peel`, read off the path of `unadapted`, which does not depend on π̂0."""

    unadapted: Method

    def __call__(self, data: Dataset, q: float, rng: int) -> Mask:
        return self.stop(self.unadapted(data, q, rng))

    @staticmethod
    def stop(path: Result) -> Mask:
        assert path.n_draws is not None, "the default rule counts its masses"
        total = path.n_draws + 1
        line = Line(path.n, total, TAIL_SHARE if isinstance(path.null, GaussianNull) else 0.0)
        qvalues = adaptive_step_up(np.round(path.pvalues * total), line)[0]
        if isinstance(path.null, GaussianNull):
            qvalues = np.minimum(qvalues, tail_qvalues(path.null.radial_pvalue(path.z), line))
        return qvalues <= path.q


def gaussian_null(data: Dataset) -> GaussianNull:
    if not isinstance(data.null, GaussianNull):
        raise InputError("it needs a GaussianNull, and the null is sampled")
    return data.null


def _fisher(data: Dataset, q: float, rng: int, pi0: float = 1.0) -> Mask:
    # As in the paper's scenario 2, Fisher's method is not told that the columns are correlated.
    return baselines.fisher(data.z, q, pi0=pi0, null=baselines.marginals(gaussian_null(data)))


def _limma(data: Dataset, q: float, rng: int) -> Mask:
    """BH on limma's moderated t-tests, combined over the layers by χ²."""
    compared = compare(*_samples(data), factors=0, draws=1, rng=rng)
    rejected = np.zeros(len(compared.is_tested), dtype=bool)
    rejected[compared.is_tested] = baselines.chi_square(compared.z, q)
    return rejected


def _side_oracle(data: Dataset, q: float, rng: int) -> Mask:
    """The longest list whose mean true local FDR is at most q (Sun and Cai 2007)."""
    local_fdr = _local_fdr(data)
    order = np.argsort(local_fdr)
    rejected = np.zeros(len(order), dtype=bool)
    rejected[order] = np.cumsum(local_fdr[order] - q) <= 0
    return rejected


def _local_fdr(data: Dataset) -> Floats:
    if data.local_fdr is None:
        raise InputError("it needs each row's true local FDR, which only the scenario side has")
    return data.local_fdr


def _true_pi0(data: Dataset) -> float:
    """With no nulls at all, the limit as π0 falls to 0."""
    return max(data.pi0, 1e-300)


def _law(data: Dataset) -> Oracle:
    if data.oracle is None:
        raise InputError("the Dataset has no oracle: give it one, or leave this method out")
    return data.oracle


def _samples(data: Dataset) -> tuple[Any, Any]:
    if data.samples is None:
        raise InputError("it starts from samples, which only the scenario genes has")
    return data.samples


_PEEL = _ProcedureMethod(peel)

METHODS: dict[str, Method] = {
    "nr": _ProcedureMethod(nr),
    "peel": _PEEL,
    "peel-adaptive": Adaptive(_PEEL),
    "peel-cautious": _Cautious(peel),
    "compete": _MethodWithSide(compete),
    "side-oracle": _side_oracle,
    "samples": _FromSamples(peel),
    "limma": _limma,
    "fisher": _fisher,
    "fisher-pi0": lambda data, q, rng: _fisher(data, q, rng, _true_pi0(data)),
    "chi2": lambda data, q, rng: baselines.chi_square(data.z, q, null=gaussian_null(data)),
    "columns": lambda data, q, rng: baselines.per_column(data.z, q, null=gaussian_null(data)),
    "sc": lambda data, q, rng: baselines.sun_cai(data.z, q, pi0=_true_pi0(data), null=gaussian_null(data)),
    "bh-oracle": lambda data, q, rng: baselines.benjamini_hochberg(_law(data).pvalues(data.z), q),
    "oracle": lambda data, q, rng: _law(data).reject(data.z, q),
    **{
        f"conformal-{name}": _ProcedureMethod(conformal, {"classifier": name})
        for name in ("logistic", "forest", "mlp")
    },
}


DEFAULT_METHODS = ("nr", "peel", "peel-adaptive", "fisher", "fisher-pi0", "sc", "bh-oracle", "oracle")

# What a method takes from a Dataset that not every Dataset has. Each raises `InputError` without it.
NEEDS: dict[Method, Callable[[Dataset], object]] = {
    **{
        METHODS[name]: gaussian_null
        for name in ("fisher", "fisher-pi0", "chi2", "columns", "sc", "peel-cautious")
    },
    **{METHODS[name]: _samples for name in ("samples", "limma")},
    **{METHODS[name]: _law for name in ORACLES},
    _side_oracle: _local_fdr,
}


def obstacle(method: Method, data: Dataset) -> str | None:
    """Why a method cannot run on such data, if that is known beforehand."""
    try:
        for built_in, need in NEEDS.items():  # Not every method can be hashed.
            if method is built_in:
                need(data)
    except InputError as error:
        return str(error)
    return None


def unchecked(methods: Mapping[str, Method]) -> dict[str, Method]:
    """The same methods with no check of Definition 1. Those that shared a path still do."""
    made: dict[int, Method] = {}

    def convert(method: Method) -> Method:
        if isinstance(method, Adaptive):
            return Adaptive(convert(method.unadapted))
        if isinstance(method, _ProcedureMethod) and method.procedure in (peel, nr, compete):
            return made.setdefault(id(method), replace(method, options=method.options | {"check": False}))
        return method

    return {name: convert(method) for name, method in methods.items()}


def require_arguments(name: str, function: Callable[..., Any], arguments: Sequence[str]) -> None:
    try:
        inspect.signature(function, follow_wrapped=False).bind(*arguments)
    except TypeError as error:
        raise InputError(f"{name} must take ({', '.join(arguments)}): {error}") from error
    except ValueError:
        pass  # Some compiled functions have no signature.


def resolve(methods: Methods, known: Mapping[str, Method] = METHODS) -> dict[str, Method]:
    """Each method under the name that it has in the output."""
    listed = [methods] if isinstance(methods, str) else methods
    found: dict[str, Method] = {}
    for name, method in listed.items() if isinstance(listed, Mapping) else [(name, name) for name in listed]:
        if not isinstance(name, str):
            raise InputError(f"a method needs a name: pass methods={{'mine': method}}, not {name!r}")
        if isinstance(method, str) and method.startswith("conformal-"):
            require_sklearn()
        chosen = known.get(method) if isinstance(method, str) else method
        if not callable(chosen):
            raise InputError(f"unknown method {method!r}: the methods are {', '.join(known)}")
        require_arguments(f"the method {name}", chosen, ("data", "q", "rng"))
        found[name] = chosen
    if not found:
        raise InputError(f"no method was given: the methods are {', '.join(known)}")
    return found


def as_mask(answer: Any, n: int) -> Mask:
    rejected = np.asarray(answer.rejected if isinstance(answer, Result | CompeteResult) else answer)
    if rejected.dtype != bool or rejected.shape != (n,):
        raise InputError(
            f"a method must give a Result or {n:,} booleans, got {rejected.dtype} of shape {rejected.shape}"
        )
    return rejected
