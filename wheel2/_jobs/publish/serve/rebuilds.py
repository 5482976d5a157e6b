"""The rebuilds, of which all requests for one zip share one.

Each gets a first turn at once, which gives its clients the bytes that keep them waiting. After that the threads go to
those with the least left to do, so few are half done at any time. Threads that no rebuild needs deflate the later
members of those that are under way. A rebuild writes to temporary storage and never waits for a client.
"""

import asyncio
import heapq
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial

from ...._errors import OperationError, Wheel2Error, os_errors
from ...._support.content import Content
from ...._support.input import Input, ScatteredInput
from ...._zip.members import MemberPacker
from ....codec import Limits
from ....codec._limits import KIB
from ...convert.original import stream_zip
from . import log
from .cache import Cache
from .folder import OpenFile
from .listings import Listings
from .replies import PATIENCE, on_thread

#: How many of the newest bytes a reply holds back. At one byte for each silence, they last for three hours.
RESERVE = 4 * KIB
#: Each rebuild that is half done holds a few blocks in memory. While there are this many, no other may pass them.
MOST_HALF_DONE = 64

# In seconds. A turn may take the longer time as long as there is no reserve.
_TURN, _OPENING_TURN = 0.05, 0.25


class Rebuild:
    """A zip that grows. It takes `file` over. The public attributes are changed only on the event loop."""

    def __init__(self, key: str, file: OpenFile, size: int, jobs: int, limits: Limits) -> None:
        self.key, self.file, self.size = key, file, size
        self._jobs, self._limits = jobs, limits
        self.readers = 0
        #: How many bytes of the zip may be read.
        self.made = 0
        #: Whether the zip is whole and has passed every check.
        self.is_checked = False
        #: The code of the error that ended it. The error itself would keep all its frames alive.
        self.failure: str | None = None
        self._news = asyncio.Event()
        self._reading = threading.Lock()
        self._opening = b""
        self._begin()

    def _begin(self) -> None:
        self._packer = MemberPacker(self._jobs)
        growing = ScatteredInput(self._packer.spool)
        self._zip: Input = growing
        self._steps = stream_zip(self.file, self._limits, self._packer, growing)
        self._progress = 0

    @property
    def left(self) -> int:
        return self.size - self._progress

    @property
    def has_work_ahead(self) -> bool:
        return self._packer.has_work_ahead

    def raise_if_failed(self) -> None:
        if self.failure:
            raise OperationError(self.failure, "the rebuild has failed")

    async def wait(self, until: float) -> None:
        """Wait for `announce`, but not past `until` on the monotonic clock."""
        with suppress(TimeoutError):
            async with asyncio.timeout(until - time.monotonic()):
                await self._news.wait()

    def announce(self) -> None:
        self._news.set()
        self._news.clear()

    # The remaining methods block.

    def read(self, position: int, size: int) -> bytes:
        if position + size <= len(self._opening):
            return self._opening[position : position + size]
        try:
            with self._reading:
                return self._zip.read(position, size)
        except Wheel2Error as error:
            log.warn("serve", self.file.served_path, error)
            raise

    @os_errors()
    def take_turn(self) -> bool:
        """Work for a moment. Returns whether the zip is now whole and checked."""
        started = time.monotonic()
        for piece in self._steps:
            self._progress += len(piece)
            if time.monotonic() - started > (_TURN if self._progress >= RESERVE else _OPENING_TURN):
                return False
        self.file.check_unchanged()
        return True

    def work_ahead(self) -> None:
        """Work for a moment on members whose turn has not come."""
        end = time.monotonic() + _TURN
        # A stream that fails here keeps the error, and raises it when its turn comes.
        with suppress(Exception), closing(self._packer.work_ahead()) as steps:
            for _ in steps:
                if time.monotonic() > end:
                    return

    def rewind(self) -> None:
        """Keep only the first bytes, so that waiting takes no memory. Nobody may have been given more than those."""
        self._opening = self._zip.read(0, min(self._progress, RESERVE))
        self._steps.close()
        self._packer.close()
        self._begin()

    def stop(self) -> None:
        self._steps.close()
        self.file.release()

    def move_to(self, cache: Cache) -> bool:
        """Store the checked zip. If the cache takes it, the readers go on from there, and the spool is given up."""
        cache.store(self.key, Content(self.size, self._zip.pieces))
        if entry := cache.open(self.key):
            with self._reading:
                self._zip = entry
            self._packer.close()
        return entry is not None

    def close(self) -> None:
        self._zip.close()
        self._packer.close()


class Rebuilds:
    def __init__(self, listings: Listings, cache: Cache, jobs: int, limits: Limits) -> None:
        self._listings = listings
        self._cache = cache
        self._jobs = jobs
        self._limits = limits
        self._workers = ThreadPoolExecutor(jobs, "wheel2-rebuild")
        self._writer = ThreadPoolExecutor(1, "wheel2-cache")
        #: Those that can be joined. A finished one for which the cache has no room stays while it is read.
        self._by_key: dict[str, Rebuild] = {}
        self._tasks: dict[Rebuild, asyncio.Task[None]] = {}
        self._unfinished: list[Rebuild] = []
        #: The unfinished ones that get the threads.
        self._shortest: list[Rebuild] = []
        self._is_closing = False

    def join(self, key: str, file: OpenFile, size: int) -> Rebuild:
        """Become a reader of the zip's rebuild, which is started if need be. It takes `file` over."""
        rebuild = self._by_key.get(key)
        if rebuild:
            on_thread(file.release)
        else:
            rebuild = self._by_key[key] = Rebuild(key, file, size, self._jobs, self._limits)
            self._tasks[rebuild] = asyncio.create_task(self._run(rebuild))
            self._unfinished.append(rebuild)
            self._choose_shortest()
        rebuild.readers += 1
        return rebuild

    async def leave(self, rebuild: Rebuild) -> None:
        rebuild.readers -= 1
        rebuild.announce()
        await self._close_if_unused(rebuild)

    async def close(self) -> None:
        """Stop what is unfinished, and let what is finished reach the cache. Afterwards, new rebuilds may start."""
        self._is_closing = True
        for rebuild in self._unfinished:
            rebuild.announce()
        await asyncio.gather(*self._tasks.values())
        self._is_closing = False

    async def _run(self, rebuild: Rebuild) -> None:
        started = time.monotonic()
        try:
            await self._make(rebuild)
        except Wheel2Error as error:
            # The wheel is open already, so what is missing or forbidden is a temporary file.
            rebuild.failure = "io" if error.code in ("not-found", "permission") else error.code
            self._listings.refuse(rebuild.file, error)
        except Exception:  # A fault of our own must not leave clients waiting for ever.
            log.logger.exception("a rebuild has failed")
        finally:
            if not rebuild.is_checked:
                rebuild.failure = rebuild.failure or "io"
                self._forget(rebuild)
                rebuild.announce()
            self._unfinished.remove(rebuild)
            self._choose_shortest()
        try:
            await on_thread(rebuild.stop)
            if rebuild.is_checked:
                log.logger.info("rebuilt %r in %.2f s", rebuild.file.served_path[:-1], time.monotonic() - started)
                if await asyncio.get_running_loop().run_in_executor(self._writer, rebuild.move_to, self._cache):
                    self._forget(rebuild)
        finally:
            del self._tasks[rebuild]
            await self._close_if_unused(rebuild)

    async def _make(self, rebuild: Rebuild) -> None:
        while not rebuild.is_checked and self._is_wanted(rebuild):
            if rebuild.made and rebuild not in self._shortest:
                await rebuild.wait(until=time.monotonic() + PATIENCE)
                continue
            is_checked = await self._take_turn(rebuild)
            made = rebuild.size - rebuild.left
            if made and not (is_checked or rebuild.made or rebuild in self._shortest):
                await on_thread(rebuild.rewind)
                made = min(made, RESERVE)
            rebuild.made, rebuild.is_checked = max(made, rebuild.made), is_checked
            rebuild.announce()

    async def _take_turn(self, rebuild: Rebuild) -> bool:
        """The rebuild gets its share of the threads, and all of them have stopped when this ends."""
        run = partial(asyncio.get_running_loop().run_in_executor, self._workers)
        spare = self._jobs // len(self._unfinished) - 1 if rebuild.has_work_ahead else 0
        ahead = [run(rebuild.work_ahead) for _ in range(spare)]
        try:
            return await run(rebuild.take_turn)
        finally:
            await asyncio.gather(*ahead)

    def _choose_shortest(self) -> None:
        half_done = [rebuild for rebuild in self._unfinished if rebuild.made and rebuild.left < rebuild.size]
        candidates = half_done if len(half_done) >= MOST_HALF_DONE else self._unfinished
        self._shortest = heapq.nsmallest(self._jobs, candidates, key=lambda rebuild: rebuild.left)
        for rebuild in self._shortest:
            rebuild.announce()

    def _is_wanted(self, rebuild: Rebuild) -> bool:
        """A client that hangs up often comes back, so its rebuild goes on for as long as it delays no other."""
        return not self._is_closing and (rebuild.readers > 0 or len(self._unfinished) <= self._jobs)

    def _forget(self, rebuild: Rebuild) -> None:
        if self._by_key.get(rebuild.key) is rebuild:
            del self._by_key[rebuild.key]

    async def _close_if_unused(self, rebuild: Rebuild) -> None:
        if not rebuild.readers and rebuild not in self._tasks:
            self._forget(rebuild)
            await on_thread(rebuild.close)
