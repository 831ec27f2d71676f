"""The `nrfdr` command.

Each command is one file. It declares the options, and only when it runs imports the part of the library
that does the work, so that `--help` is quick.
"""

import io
import sys
from typing import Annotated

import typer

from nrfdr import __version__
from nrfdr.cli.bench import bench
from nrfdr.cli.certify import certify
from nrfdr.cli.demo import demo
from nrfdr.cli.exact import exact
from nrfdr.cli.failures import exit_on_failure, require_own_theory
from nrfdr.cli.run import run
from nrfdr.cli.study import study
from nrfdr.cli.verify import verify

__all__ = ["main"]

app = typer.Typer(
    help="False discovery rate control for vectors of z-values.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"nrfdr {__version__}")
        raise typer.Exit


@app.callback()
def _before_each_command(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    if context.invoked_subcommand != "run":  # It alone has no use for `theory`.
        require_own_theory()


app.command()(demo)
app.command()(run)
app.command()(certify)
app.command()(verify)
app.command()(study)
app.command()(bench)
app.add_typer(exact, name="exact")


def main() -> None:
    """Run the command line. Exit status: 0 done, 1 a violation found, 2 bad input or a failure."""
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has a code page with no π or ≤.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with exit_on_failure():
        app()
