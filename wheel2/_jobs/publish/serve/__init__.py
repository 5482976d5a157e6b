"""A package index for a folder. For `x.whl` where only `x.whl2` lies, it sends the original zip.

`app` routes each request to `simple` for a page or to `downloads` for a file. All that touches a disk runs on threads.
The server keeps nothing that it cannot make again.
"""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...._errors import MisuseError, OperationError, os_errors
from ...._support.input import StrPath
from ...._support.pool import job_count
from ....codec import Limits
from ....codec._limits import DEFAULT_LIMITS, GIB
from .cache import Cache
from .folder import Folder

if TYPE_CHECKING:
    from starlette.applications import Starlette

DEFAULT_CACHE_SIZE = 10 * GIB


@os_errors()
def make_app(
    directory: StrPath,
    *,
    cache: StrPath | None = None,
    cache_size: int = DEFAULT_CACHE_SIZE,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Starlette:
    """The ASGI application behind `wheel2 serve`, for any server that runs on asyncio, under any path prefix.

    Rebuilt zips are kept in the folder `cache`, by default the user's, up to `cache_size` bytes; 0 keeps none. At most
    `jobs` rebuilds run at once. Problems go to the logger `wheel2.serve`. Raises if `directory` cannot be read, if
    `cache` cannot be made, or if the extra `serve` is not installed.
    """
    require_extra("starlette")
    from .app import build

    if not isinstance(cache_size, int) or cache_size < 0:
        raise MisuseError("bad-argument", f"the size of the cache must be a number of bytes, not {cache_size!r}")
    return build(Folder(directory), Cache(cache, cache_size), job_count(jobs), limits)


def require_extra(module: str) -> None:
    if find_spec(module) is None:
        hint = 'install wheel2 with its extra `serve`: in its checkout, run `pip install ".[serve]"`'
        raise OperationError("missing-extra", f"serving needs {module}, which is not installed", hint=hint)
