"""An attribute that is worked out when it is first used."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

_Value = TypeVar("_Value")


class lazy(Generic[_Value]):
    """`functools.cached_property` without the lock that Python 3.11 shares among all instances.

    With that lock, one reader waiting for its pipe or its server would hold up every other.
    """

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value

    if TYPE_CHECKING:  # It can be assigned to like any attribute. At run time, this method would defeat the caching.

        def __set__(self, instance: object, value: _Value) -> None: ...
