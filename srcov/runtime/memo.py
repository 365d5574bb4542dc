"""A cache with a bound on its bytes."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Remembers results, and forgets them all when they have grown too large. Threads may share it."""

    def __init__(self) -> None:
        self.most_bytes = 2**27
        self._results: dict[Hashable, Any] = {}
        self._bytes = 0

    def recall(self, key: Hashable, compute: Callable[[], T], size: Callable[[T], int]) -> T:
        """The result for `key`, computed if need be. `size` gives its rough size in bytes."""
        try:
            return self._results[key]
        except KeyError:
            pass
        result = compute()
        if self._bytes > self.most_bytes:
            self._results = {}
            self._bytes = 0
        self._results[key] = result
        self._bytes += size(result) + 500
        return result
