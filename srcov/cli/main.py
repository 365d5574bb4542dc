"""The entry point, which turns every mistake into one line and a status."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from .arguments import UsageError, parser
from .commands import COMMANDS
from .output import note

_ARGUMENT = re.compile(
    r'\b(engine|statistic|method|n_samples|n_resamples|max_seconds)(?:="?([\w-]+)"?|(?= needs| must))'
)


def _in_options(message: object) -> str:
    """A message of the library on one line, with its arguments spelt as options."""

    def option(match: re.Match[str]) -> str:
        return (
            f"--{match[1].replace('_', '-')} {(match[2] or '').replace('None', 'inf').replace('_000', '000')}".rstrip()
        )

    lines = (" ".join(line.split()) for line in _ARGUMENT.sub(option, str(message)).splitlines())
    return re.sub(r"([:.]);", r"\1", "; ".join(lines)).replace(", --n-samples", " --n-samples")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 2 for a wrong command, 1 for any other mistake and 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has Greek letters.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {_in_options(message)}")
            given = parser().parse_args(arguments)
            COMMANDS[given.command](given)
        sys.stdout.flush()
    except KeyboardInterrupt:
        note("interrupted")
        return 130
    except BrokenPipeError:  # The reader has left. Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        note(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return 1
    except (ValueError, TypeError, ImportError) as error:
        note(f"error: {_in_options(error)}")
        return 2 if isinstance(error, UsageError) else 1
    except Exception as error:  # Memory has run out, or a function in the user's own measure has failed.
        note(f"error: {type(error).__name__}: {_in_options(error)}")
        return 1
    return 0
