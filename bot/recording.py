"""Recordings: started on request, always announced, and kept in the data folder."""

import asyncio
import json
import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from voice.audio.recorder import Recorder
from voice.errors import FloorkeeperError, InputError
from voice.room import Room

Announce = Callable[[str], Awaitable[object]]
STARTED = "This call is now being recorded."
_FLUSH_SECONDS = 1
_SWEEP_SECONDS = 3600


class _Take:
    def __init__(self, room: Room, path: Path, server: str, announce: Announce) -> None:
        self.path, self.server, self.stop = path, server, asyncio.Event()
        self.opened = asyncio.Event()
        self._room, self._announce = room, announce
        self._listed: list[str] | None = None

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        ends_at = loop.time() + 60 * self._room.settings.call.recording_minutes
        await asyncio.to_thread(self.path.parent.mkdir, mode=0o700, parents=True, exist_ok=True)
        recorder = await asyncio.to_thread(Recorder, self.path, loop.time)
        self._room.mark_recording(True)
        self._room.announce(STARTED)
        untap = self._room.tap(recorder.add)
        self.opened.set()
        try:
            while not self.stop.is_set() and loop.time() < ends_at:
                await asyncio.to_thread(self._save, recorder, recorder.flush)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.stop.wait(), _FLUSH_SECONDS)
        finally:
            untap()
            self._room.mark_recording(False)
            if not self.stop.is_set():
                await self._announce("The recording has stopped: it reached its limit, or the disk is full.")
            await asyncio.to_thread(self._save, recorder, recorder.close)

    def _save(self, recorder: Recorder, write: Callable[[], None]) -> None:
        """A list of who is in it lies beside each file, so that it can be found and deleted for them."""
        if (people := recorder.people) != self._listed:
            self._listed = people
            self.path.with_suffix(".json").write_text(json.dumps({"server": self.server, "people": people}))
        write()


class Recordings:
    def __init__(self, home: Path) -> None:
        self._folder = home / "recordings"
        self._takes: dict[Room, tuple[_Take, asyncio.Task[None]]] = {}

    async def start(self, room: Room, announce: Announce, server: str = "") -> None:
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
        if await announce(STARTED) is False:
            await self.delete([path])
            raise InputError("I only record when I can say so in writing. Let me send messages here.")

    async def stop(self, room: Room) -> Path:
        if room not in self._takes:
            raise InputError("This call is not being recorded.")
        take, task = self._takes.pop(room)
        take.stop.set()
        try:
            await asyncio.shield(task)
        except OSError as error:
            raise FloorkeeperError(f"The recording could not be written: {error.strerror}.") from None
        return take.path

    def _listed(self) -> list[tuple[Path, str, list[str]]]:
        found = []
        for listing in sorted(self._folder.glob("*.json")):
            with suppress(OSError, ValueError, KeyError):
                about = json.loads(listing.read_text())
                found.append((listing.with_suffix(".wav"), about["server"], about["people"]))
        return found

    async def holding(self, person_id: str) -> list[Path]:
        """Return the recordings with someone's voice in them."""
        return [path for path, _, people in await asyncio.to_thread(self._listed) if person_id in people]

    async def keep_expiring(self, days_kept: Callable[[str], float]) -> None:
        """`days_kept` gives a server's retention. Even with none, there is a day to fetch the file."""
        while True:
            await self.delete(await asyncio.to_thread(self._expired, days_kept))
            await asyncio.sleep(_SWEEP_SECONDS)

    def _expired(self, days_kept: Callable[[str], float]) -> list[Path]:
        old = []
        for path, server, _ in self._listed():
            with suppress(OSError):
                if max(1, days_kept(server)) * 86_400 < time.time() - path.stat().st_mtime:
                    old.append(path)
        return old

    async def delete(self, paths: list[Path]) -> None:
        """One that is still being made is stopped first."""
        for room, (take, _) in list(self._takes.items()):
            if take.path in paths:
                with suppress(FloorkeeperError):
                    await self.stop(room)
        for path in paths:
            for file in (path, path.with_suffix(".json")):
                await asyncio.to_thread(file.unlink, missing_ok=True)
