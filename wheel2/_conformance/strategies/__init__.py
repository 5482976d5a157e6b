"""The Hypothesis strategies that `wheel2.strategies` makes public, and how they steer its search and its reports."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from hypothesis import strategies as st

if TYPE_CHECKING:
    from hypothesis.vendor.pretty import RepresentationPrinter

T = TypeVar("T")


@st.composite
def each_first(draw: st.DrawFn, items: Sequence[T]) -> T:
    """Like `st.sampled_from`, but a run goes through all of the items before it dwells on any.

    Hypothesis follows each new example with six mutations of it, which nearly always keep the item. So 100 examples
    would meet only about 20 items. But it neither mutates nor repeats a series of choices after which a filter had to
    try again. Here every item is followed by such a retry, which uses it up. One more choice has no retry and leads to
    any item, so the search never runs dry. A retry draws nothing, and so it is not in the way of shrinking.
    """
    index = draw(st.sampled_from(range(len(items) + 1)))
    if index == len(items):
        return draw(st.sampled_from(items))
    tries = iter([False, True])
    draw(st.builds(lambda: next(tries)).filter(bool))
    return items[index]


@st.composite
def built(draw: st.DrawFn, function: Callable[..., T], *arguments: st.SearchStrategy[Any]) -> T:
    """Like `st.builds`, but a counterexample shows the result, and never the call that made it."""
    return function(*map(draw, arguments))


class Pasteable:
    """A dataclass that Hypothesis prints with all of its fields as literals, ready for `@example`."""

    def _repr_pretty_(self, printer: "RepresentationPrinter", cycle: bool) -> None:
        with printer.group(4, f"{type(self).__name__}("):
            # The bytes come last, so that they do not hide what is said about them.
            for name in sorted(vars(self), key=lambda name: name == "data"):
                printer.break_()
                printer.text(f"{name}={getattr(self, name)!r},")
        printer.break_()
        printer.text(")")
