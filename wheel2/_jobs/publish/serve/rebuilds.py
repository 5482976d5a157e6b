"""This runs the rebuilds. All requests for one zip share one, and they take short turns on a few threads.

Taking turns lets a small wheel pass a large one, and gives each client its first bytes soon. Threads that no
rebuild needs deflate the later members of those that are under way. A rebuild writes to temporary storage and never
waits for a client. All state here is changed only on the event loop, or by the turn that it belongs to.
"""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial

from ...._errors import OperationError, Wheel2Error, os_errors
from ...._limits import Limits
from ...._support.content import Content
from ...._support.scattered import ScatteredInput
from ...._zip.members import MemberPacker
from ...convert.original import stream_zip
from .cache import Cache
from .folder import OpenFile
from .listings import Listings
from .log import logger

_SECONDS_PER_TURN = 0.05
# Each holds a few blocks in memory while it waits for its turn. One run of uv asks for up to 50 wheels at once.
MOST_UNDER_WAY = 64


class Rebuild:
    """A zip that grows. It takes `file` over."""

    def __init__(self, key: str, file: OpenFile, jobs: int, limits: Limits) -> None:
        self.key = key
        self.file = file
        self.packer = MemberPacker(jobs)
        self.zip = ScatteredInput(self.packer.spool)
        self.readers = 0
        #: How many bytes of the zip may be read.
        self.made = 0
        #: Whether the zip is whole and has passed every check.
        self.is_checked = False
        self.error: Wheel2Error | None = None
        self._steps = stream_zip(file, limits, self.packer, self.zip)
        self._news = asyncio.Event()

    async def wait(self, until: float) -> None:
        """Wait for the end of a turn, but not past `until` on the monotonic clock."""
        with suppress(TimeoutError):
            async with asyncio.timeout(until - time.monotonic()):
                await self._news.wait()

    def announce(self) -> None:
        self._news.set()
        self._news.clear()

    @os_errors()
    def take_turn(self) -> tuple[int, bool]:
        """Work for a moment. Returns how many bytes that has added, and whether they are the last."""
        end, added = time.monotonic() + _SECONDS_PER_TURN, 0
        for piece in self._steps:
            added += len(piece)
            if time.monotonic() > end:
                return added, False
        self.file.check_unchanged()
        return added, True

    @os_errors()
    def work_ahead(self) -> None:
        """Work for a moment on members whose turn has not come."""
        end = time.monotonic() + _SECONDS_PER_TURN
        with closing(self.packer.work_ahead()) as steps:
            for _ in steps:
                if time.monotonic() > end:
                    return

    def stop(self) -> None:
        self._steps.close()
        self.file.release()


class Rebuilds:
    def __init__(self, listings: Listings, cache: Cache, jobs: int, limits: Limits) -> None:
        self._listings = listings
        self._cache = cache
        self._jobs = jobs
        self._limits = limits
        self._workers = ThreadPoolExecutor(jobs, "wheel2-rebuild")
        self._writer = ThreadPoolExecutor(1, "wheel2-cache")
        #: Those that can be joined. A finished one stays while it is read, in case the cache has no room for it.
        self._by_key: dict[str, Rebuild] = {}
        self._under_way: dict[Rebuild, asyncio.Task[None]] = {}
        self._is_closed = False

    def has_place_for(self, key: str) -> bool:
        return key in self._by_key or len(self._under_way) < max(MOST_UNDER_WAY, self._jobs)

    def join(self, key: str, file: OpenFile) -> Rebuild:
        """Become a reader of the zip's rebuild, which is started if need be. It takes `file` over."""
        rebuild = self._by_key.get(key)
        if rebuild:
            file.release()
        else:
            rebuild = self._by_key[key] = Rebuild(key, file, self._jobs, self._limits)
            self._under_way[rebuild] = asyncio.create_task(self._run(rebuild))
        rebuild.readers += 1
        return rebuild

    def leave(self, rebuild: Rebuild) -> None:
        rebuild.readers -= 1
        self._discard_if_unused(rebuild)

    async def close(self) -> None:
        """Stop what is unfinished, and let what is finished reach the cache."""
        self._is_closed = True
        await asyncio.gather(*self._under_way.values())
        self._workers.shutdown()
        self._writer.shutdown()

    async def _run(self, rebuild: Rebuild) -> None:
        loop = asyncio.get_running_loop()
        started = time.monotonic()
        try:
            while not rebuild.is_checked and self._is_worth_a_turn(rebuild):
                added, rebuild.is_checked = await self._take_turn(rebuild)
                rebuild.made += added
                rebuild.announce()
        except Wheel2Error as error:
            rebuild.error = error
            self._listings.refuse(rebuild.file, error)
        except Exception:  # A fault of our own must not leave clients waiting for ever.
            logger.exception("a rebuild has failed")
        if not rebuild.is_checked:
            rebuild.error = rebuild.error or OperationError("io", "the rebuild was stopped")
            del self._by_key[rebuild.key]
            rebuild.announce()
        try:
            await asyncio.to_thread(rebuild.stop)
            if rebuild.is_checked:
                logger.info("rebuilt %r in %.2f s", rebuild.file.served_path[:-1], time.monotonic() - started)
                whole = Content(rebuild.made, rebuild.zip.pieces)
                await loop.run_in_executor(self._writer, self._cache.store, rebuild.key, whole)
        finally:
            del self._under_way[rebuild]
            self._discard_if_unused(rebuild)

    async def _take_turn(self, rebuild: Rebuild) -> tuple[int, bool]:
        """The rebuild gets an equal share of the threads, and all of them have stopped when this ends."""
        run = partial(asyncio.get_running_loop().run_in_executor, self._workers)
        spare = self._jobs // self._unfinished - 1 if rebuild.packer.has_work_ahead else 0
        turn, ahead = run(rebuild.take_turn), [run(rebuild.work_ahead) for _ in range(spare)]
        # A stream that fails ahead of its turn keeps the error, and raises it when its turn comes.
        await asyncio.gather(turn, *ahead, return_exceptions=True)
        return turn.result()

    @property
    def _unfinished(self) -> int:
        return sum(not (rebuild.is_checked or rebuild.error) for rebuild in self._under_way)

    def _is_worth_a_turn(self, rebuild: Rebuild) -> bool:
        """A client that hangs up often comes back, so its rebuild goes on for as long as it delays no other."""
        if self._is_closed:
            return False
        return rebuild.readers > 0 or self._unfinished <= self._jobs

    def _discard_if_unused(self, rebuild: Rebuild) -> None:
        if not rebuild.readers and rebuild not in self._under_way:
            if rebuild.is_checked:
                del self._by_key[rebuild.key]
            rebuild.packer.close()
