"""This tells a caller how far a job has come."""

from collections.abc import Callable, Generator, Iterable, Sized
from typing import TypeVar

#: Called now and then, on the caller's thread, with the amount done and the total.
Progress = Callable[[int, int], None]

_Piece = TypeVar("_Piece", bound=Sized)


def metered(pieces: Iterable[_Piece], total: int, progress: Progress | None) -> Generator[_Piece]:
    done = 0
    if progress:
        progress(done, total)
    for piece in pieces:
        done += len(piece)
        yield piece
        del piece  # It may be a whole block, and the next is about to be made.
        if progress:
            progress(done, total)
