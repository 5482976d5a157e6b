"""The base of the public records.

They are not tuples, so that a later release can add a field without breaking a program that unpacks one. They are
not dataclasses, because loading those takes a quarter as long as a whole short command.
"""

from typing import Any, ClassVar, Self, dataclass_transform


@dataclass_transform(frozen_default=True)
class Record:
    """Immutable, and compared by its fields: the annotated names of the class, with any defaults."""

    _fields: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        cls._fields = tuple(cls.__annotations__)

    def __init__(self, *values: object, **named: object) -> None:
        given = vars(self)
        given.update(zip(self._fields, values, strict=False), **named)
        is_sound = len(given) == len(values) + len(named) and all(name in self._fields for name in named)
        if not is_sound or (len(given) < len(self._fields) and not all(hasattr(self, name) for name in self._fields)):
            raise TypeError(f"{type(self).__name__} takes {', '.join(self._fields)}")

    def _asdict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def _replace(self, **changes: object) -> Self:
        return type(self)(**self._asdict() | changes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} cannot be changed")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._asdict() == other._asdict()

    def __hash__(self) -> int:
        return hash(tuple(self._asdict().values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"
