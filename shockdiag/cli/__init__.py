"""The command line. Each verb imports what it needs when it runs, so that help is instant."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from cyclopts import App, CycloptsError, Parameter

from shockdiag.cli import (
    attribute,
    calibrate,
    catalog,
    factors,
    fetch,
    inspect,
    merge,
    project,
    purge,
    report,
    run,
    screen,
    show,
    simulate,
    stability,
)
from shockdiag.cli.output import note
from shockdiag.errors import ShockdiagError, ShockdiagWarning
from shockdiag.version import __version__

app = App(
    name="shockdiag",
    help="Test whether the past predicts a macroeconomic shock. Start with: shockdiag run demo",
    help_epilogue=(
        "A SOURCE is a file, a zarr panel or a catalog id, with its own options after it, as in "
        "book.xlsx::sheet=Monthly::columns=a,b"
    ),
    help_format="plaintext",
    version=__version__,
    default_parameter=Parameter(consume_multiple=True, negative_iterable=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
for _verb in (
    run.run,
    screen.screen,
    show.show,
    report.report,
    merge.merge,
    inspect.inspect,
    catalog.catalog,
    fetch.fetch,
    factors.factors,
    attribute.attribute,
    stability.stability,
    purge.purge,
    project.project,
    calibrate.calibrate,
    simulate.simulate,
):
    app.command(_verb, sort_key=len(list(app)))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    os.environ.setdefault("MPLBACKEND", "Agg")
    said: set[str] = set()

    def say_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            note(f"Note: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", ShockdiagWarning)
        warnings.showwarning = say_once
        try:
            app(arguments, exit_on_error=False, print_error=False)
            sys.stdout.flush()
        except CycloptsError as error:
            return _fail(
                f"{error} See: shockdiag {' '.join([*(error.command_chain or ()), '--help'])}", 2
            )
        except ShockdiagError as error:
            return _fail(str(error), 1)
        except BrokenPipeError:
            # The reader, such as head, has seen enough; Python must not flush to it again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            return _fail(f"{error}. Check the path, its permissions and the free space.", 1)
        except KeyboardInterrupt:
            note("Interrupted. A screen keeps its finished blocks: repeat the command to go on.")
            return 130
    return 0


def _fail(message: str, status: int) -> int:
    note(f"Error: {' '.join(message.split())}")
    return status
