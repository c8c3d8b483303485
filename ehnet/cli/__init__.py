"""The ``ehnet`` command. Each command imports what it needs only when it runs, so that help comes at once."""

import io
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from ehnet._errors import NoPlanError, ScenarioError, ScenarioWarning
from ehnet._version import VERSION
from ehnet._wording import printable
from ehnet.cli import audit, paper, plan, report, run, scenarios, size, step, sweep, trace, view
from ehnet.cli.common import BAD_INPUT, NO_PLAN

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for _module in (run, plan, sweep, report, size, step, view, audit, trace, paper, scenarios):
    app.command()(getattr(_module, _module.__name__.removeprefix("ehnet.cli.")))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ehnet {VERSION}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Simulate wireless networks whose relays run on harvested energy.

    Start with: ehnet run three-pairs
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn bad input into one message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    shown = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {printable(str(message))}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ScenarioWarning)
            warnings.showwarning = show_warning
            app(arguments, prog_name="ehnet")
    except ScenarioError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(NO_PLAN if isinstance(error, NoPlanError) else BAD_INPUT)
    except MemoryError:
        print("error: there is not enough memory. Use fewer pairs, relays or intervals.", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python fails again as it flushes a full standard output
        sys.exit(BAD_INPUT)
