"""Recordings: started on request, always announced, and kept in the data folder."""

import asyncio
import json
import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from voice.audio.recorder import Recorder
from voice.errors import FloorkeeperError, InputError
from voice.hosted import HostedRoom

log = logging.getLogger(__name__)

Announce = Callable[[str], Awaitable[object]]
_STARTED = "This call is now being recorded."
_FLUSH_SECONDS = 1
_SWEEP_SECONDS = 3600


class _Listing(NamedTuple):
    path: Path
    server: str
    people: list[str]
    written_at: float


class _Take:
    def __init__(self, room: HostedRoom, path: Path, server: str, announce: Announce) -> None:
        self.path, self.server, self.stop = path, server, asyncio.Event()
        self.opened = asyncio.Event()
        self._room, self.announce = room, announce
        self._listed: list[str] | None = None

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        ends_at = loop.time() + 60 * self._room.settings.call.recording_minutes
        await asyncio.to_thread(self.path.parent.mkdir, mode=0o700, parents=True, exist_ok=True)
        recorder = await asyncio.to_thread(Recorder, self.path, loop.time)
        self._room.mark_recording(True)
        self._room.announce(_STARTED)
        untap = self._room.tap(recorder.add)
        self.opened.set()
        try:
            while not self.stop.is_set() and loop.time() < ends_at:
                await asyncio.to_thread(self._save, recorder)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.stop.wait(), _FLUSH_SECONDS)
        finally:
            untap()
            self._room.mark_recording(False)
            if not self.stop.is_set():
                await self.announce("The recording has stopped: it reached its limit, or the disk is full.")
            await asyncio.to_thread(self._finish, recorder)

    def _finish(self, recorder: Recorder) -> None:
        with closing(recorder):
            self._save(recorder, everything=True)

    def _save(self, recorder: Recorder, *, everything: bool = False) -> None:
        """A list of who is in it lies beside each file, so that it can be found and deleted for them."""
        if (people := recorder.people) != self._listed:
            draft = self.path.with_suffix(".part")  # Written in place, a full disk would empty the list.
            draft.write_text(json.dumps({"server": self.server, "people": people}))
            draft.replace(self.path.with_suffix(".json"))
            self._listed = people
        recorder.flush(everything=everything)


class Recordings:
    def __init__(self, home: Path) -> None:
        self._folder = home / "recordings"
        self._takes: dict[HostedRoom, tuple[_Take, asyncio.Task[None]]] = {}

    async def start(self, room: HostedRoom, announce: Announce, server: str = "") -> None:
        """`announce` tells the people in writing, or returns False. The room tells them aloud."""
        if room.controls.recording or (room in self._takes and not self._takes[room][1].done()):
            raise InputError("This call is already being recorded.")
        path = self._folder / f"{datetime.now(UTC):%Y-%m-%d-%H%M%S}-{secrets.token_hex(3)}.wav"
        take = _Take(room, path, server, announce)
        task = asyncio.create_task(take.run())
        task.add_done_callback(lambda _: take.opened.set())
        self._takes[room] = take, task
        await take.opened.wait()
        if task.done():
            await self.stop(room)
        if await announce(_STARTED) is False:
            with suppress(FloorkeeperError):
                await self.stop(room)
            await asyncio.to_thread(_delete, path)
            raise InputError("I only record when I can say so in writing. Let me send messages here.")

    async def stop(self, room: HostedRoom) -> Path:
        if room not in self._takes:
            raise InputError("This call is not being recorded.")
        take, task = self._takes.pop(room)
        take.stop.set()
        try:
            await asyncio.shield(task)
        except OSError as error:
            raise FloorkeeperError(f"The recording could not be written: {error.strerror}.") from None
        return take.path

    def _listings(self) -> list[_Listing]:
        found = []
        for file in sorted(self._folder.glob("*.json")):
            with suppress(OSError, ValueError, KeyError):
                about, path = json.loads(file.read_text()), file.with_suffix(".wav")
                written_at = (path if path.exists() else file).stat().st_mtime
                found.append(_Listing(path, about["server"], about["people"], written_at))
        return found

    async def holding(self, person_id: str) -> list[Path]:
        """Return the recordings with someone's voice in them."""
        return [each.path for each in await asyncio.to_thread(self._listings) if person_id in each.people]

    async def forget(self, person_id: str) -> None:
        """Delete the recordings with someone's voice in them, stopping any that is still being made."""
        paths = await self.holding(person_id)
        cut = {room: take for room, (take, _) in self._takes.items() if take.path in paths}
        for room in cut:
            with suppress(FloorkeeperError):
                await self.stop(room)
        for path in paths:
            await asyncio.to_thread(_delete, path)
        for take in cut.values():
            await take.announce("The recording has been deleted: someone in it asked to be forgotten.")

    async def keep_expiring(self, days_kept: Callable[[str], float]) -> None:
        """`days_kept` gives a server's retention. Even with none, there is a day to fetch the file."""
        while True:
            for each in await asyncio.to_thread(self._listings):
                if max(1, days_kept(each.server)) * 86_400 < time.time() - each.written_at:
                    try:
                        await asyncio.to_thread(_delete, each.path)
                    except OSError as error:
                        log.warning("An expired recording could not be deleted: %s", error)
            await asyncio.sleep(_SWEEP_SECONDS)


def _delete(path: Path) -> None:
    """The listing goes last, so that what could not be deleted can still be found."""
    for suffix in (".wav", ".part", ".json"):
        path.with_suffix(suffix).unlink(missing_ok=True)
