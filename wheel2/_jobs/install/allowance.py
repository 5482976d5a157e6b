"""This counts what an install generates, such as launchers and bytecode, against the same limits as the wheel."""

from ...codec import Limits
from ...codec._limits import enforce
from ...codec._table import Table


class Allowance:
    def __init__(self, table: Table, limits: Limits) -> None:
        self.limits = limits
        self._entries = len(table.sizes)
        self._size = sum(table.sizes)

    @property
    def bytes_left(self) -> int:
        return self.limits.unpacked_size - self._size

    def spend(self, what: str, *, entries: int = 0, size: int = 0) -> None:
        """Count something that is about to be made. Raises `LimitError` if there is no room for it."""
        self._entries += entries
        self._size += size
        enforce(self.limits, "entries", self._entries, f"the number of entries with the {what} so far")
        enforce(self.limits, "unpacked_size", self._size, f"the unpacked size with the {what} so far")
