"""This is what a worker of a batch runs: a plain function of plain values, so that any executor can ship it."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._errors import Wheel2Error
from ..results import Conversion, Outcome, choose_destination
from .from_zip import from_zip
from .in_place import replace_wheel
from .other_form import Nowhere
from .tasks import Form, Task
from .to_zip import to_zip

CONVERTERS: dict[Form, Callable[..., Conversion]] = {"whl2": from_zip, "zip": to_zip}


def convert_one(to: Form, source: str, task: Task, dry_run: bool, options: dict[str, Any]) -> Outcome:
    """`source` is what the outcome calls the wheel. A failure is an outcome too, so that it stops no other wheel."""
    options = dict(options)
    force = options.pop("force", False)
    try:
        if task.family:
            result = replace_wheel(source, task.family, to, dry_run=dry_run, force=force, options=options)
        else:
            result = _convert_into_folder(CONVERTERS[to], task, dry_run, force, options)
    except Wheel2Error as error:
        # Without its traceback, which would keep the whole conversion's memory alive.
        error.__cause__ = error.__context__ = None
        return task.outcome(None, error.with_traceback(None))
    return task.outcome(result, None)


def _convert_into_folder(
    convert: Callable[..., Conversion], task: Task, dry_run: bool, force: bool, options: dict[str, Any]
) -> Conversion:
    output = task.filename and str(choose_destination(None, task.directory, task.filename))
    # Without `force`, an output that exists is only compared with the source, so a dry run can do the real thing.
    if dry_run and (force or not output or not os.path.lexists(output)):
        return replace(convert(task.source, Nowhere(), **options), output=output)
    # An output whose name was not known beforehand may be that of another source, which nothing may replace.
    return convert(task.source, directory=task.directory, force=force and output is not None, **options)
