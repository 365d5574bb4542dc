"""Between options and the library's arguments: passing them on, and naming them in its messages."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from ..errors import PythonSpelling

# These are passed on, if the command has them and they have a value. The library's defaults hold otherwise.
_PASSED_ON = (
    *("engine", "n_samples", "max_seconds", "standardize", "statistic", "rng", "n_jobs"),
    *("method", "n_resamples", "alternative", "serial", "pvalues", "adjust"),
)
_RENAMED = {"rng": "seed", "n_jobs": "jobs"}  # Every other option has its argument's name.


def library_arguments(given: Namespace, *more: str) -> dict[str, Any]:
    """The keyword arguments that the options stand for."""
    arguments = {"nan_policy": "omit"}
    for name in (*_PASSED_ON, *more):
        value = getattr(given, _RENAMED.get(name, name), None)
        if value is not None and value is not False:
            arguments[name] = value
    return arguments


class OptionSpelling(PythonSpelling):
    """Lets the library's messages say ``--max-seconds inf`` where in Python they say ``max_seconds=None``.

    An argument for which the command has no option keeps Python's spelling.
    """

    def __init__(self, given: Namespace) -> None:
        self._given = given

    def _option(self, name: str) -> str | None:
        attribute = _RENAMED.get(name, name)
        is_positional = attribute == "measure" and self._given.command == "check"
        if attribute not in self._given or attribute in ("x", "y") or is_positional:
            return None
        return "--" + attribute.replace("_", "-")

    def name(self, name: str) -> str:
        return self._option(name) or name

    def settings(self, values: Mapping[str, object]) -> str:
        return " ".join(self._setting(name, value) for name, value in values.items())

    def _setting(self, name: str, value: object) -> str:
        option = self._option(name)
        if option is None:
            return super().settings({name: value})
        if value is True:
            return option
        if value is False:
            return f"no {option}"
        if value is None:  # No limit.
            return f"{option} inf"
        if isinstance(value, tuple):
            return f"{option} {','.join(map(str, value))}"
        return f"{option} {value}"
