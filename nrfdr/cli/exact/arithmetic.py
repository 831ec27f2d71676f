"""How `nrfdr exact` reads numbers, picks an arithmetic, and prints answers."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Annotated, Any

import typer

from nrfdr.errors import InputError

Nulls = Annotated[int, typer.Option("--n0", help="The number of nulls.")]
NonNulls = Annotated[int, typer.Option("--n1", help="The number of non-nulls.")]
Level = Annotated[
    str,
    typer.Option("-q", "--level", help="The level: 0.1 gives floats, 1/10 fractions, and q polynomials."),
]
Digits = Annotated[
    int | None,
    typer.Option(min=1, max=10_000, help="Give rigorous intervals, computed with this many digits."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@contextmanager
def calculation(q: str, digits: int | None) -> Iterator[Any]:
    """Give the level in the chosen arithmetic, and turn refusals into one-line errors."""
    import mpmath

    settings = sys.get_int_max_str_digits(), mpmath.iv.prec
    try:
        level: Any
        if q == "q" and digits is None:
            import sympy

            level = sympy.Symbol("q")
        elif digits is None:
            level = parse_number(q, "-q") if "/" in q else float(parse_number(q, "-q"))
        else:
            mpmath.iv.dps, fraction = digits, parse_number(q, "-q")
            level = mpmath.iv.mpf(fraction.numerator) / fraction.denominator
            if fraction < 1 and 1 in level:
                raise InputError(f"--digits {digits} is too few to tell -q {q} from 1")
        sys.set_int_max_str_digits(0)  # An exact answer can run to many thousands of digits.
        yield level
    except ValueError as error:
        message = str(error).replace("q as a float", "q as a decimal, such as -q 0.1, without --digits")
        message = message.replace("hypotheses, or a coarser grid", "hypotheses")
        raise InputError(message.replace("q as a Fraction", "q as a fraction, such as -q 1/10")) from error
    finally:
        sys.set_int_max_str_digits(settings[0])
        mpmath.iv.prec = settings[1]


def parse_number(text: str, option: str) -> Fraction:
    try:
        number = Fraction(text)
        float(number)
    except (ValueError, ArithmeticError):
        raise InputError(f"{option} takes numbers such as 0.1 or 1/10, got {text!r}") from None
    return number


def parse_numbers(text: str | None, option: str) -> list[Fraction] | None:
    return None if text is None else [parse_number(part, option) for part in text.split(",")]


def print_json(report: dict[str, Any]) -> None:
    from theory.printing import as_text

    # Fractions, polynomials and intervals become strings, which still hold the answer.
    print(json.dumps(report, indent=2, default=as_text))


def print_rows(title: str, rows: list[tuple[str, Any]]) -> None:
    from theory.printing import as_text

    print(title)
    width = max(len(name) for name, _ in rows)
    for name, value in rows:
        text = f"{value:.10g}" if isinstance(value, float) else as_text(value)
        if isinstance(value, Fraction) and value.denominator > 1:
            text = f"{text}  ({float(value):.10g})"
        print(f"  {name:<{width}}  {text}")
