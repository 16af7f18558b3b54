"""Keeps what was read from a start's files while the grid is filled, slab by slab, and no longer."""

import contextlib
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")


class _Store(threading.local):
    made: dict[Hashable, Any] | None = None


_store = _Store()


@contextlib.contextmanager
def caching_inputs() -> Iterator[None]:
    outer = _store.made
    _store.made = {} if outer is None else outer
    try:
        yield
    finally:
        _store.made = outer


def cached(key: Hashable, make: Callable[[], T]) -> T:
    """Within one `caching_inputs`, all keys belong to one case."""
    made = {} if _store.made is None else _store.made
    if key not in made:
        made[key] = make()
    result: T = made[key]
    return result
