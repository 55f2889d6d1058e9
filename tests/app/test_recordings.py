import asyncio
import errno
import json
import os
import threading
from pathlib import Path

from bot.rooms.recording import Recordings
from tests.live import live
from tests.operating.support import eventually


async def test_one_that_cannot_be_deleted_does_not_keep_the_others_from_expiring(tmp_path):
    (folder := tmp_path / "recordings").mkdir()
    (folder / "a.wav").mkdir()
    for name in "abc":
        (folder / f"{name}.json").write_text(json.dumps({"server": name, "people": []}))
        (folder / f"{name}.wav").touch()
        os.utime(folder / f"{name}.wav", (0, 0))
    threads = set()

    def days_kept(server):
        threads.add(threading.current_thread())
        return 10**6 if server == "b" else 1

    expiring = asyncio.create_task(Recordings(tmp_path).keep_expiring(days_kept))
    await eventually(lambda: expiring.done() or not (folder / "c.json").exists())
    assert expiring.cancel()
    assert sorted(path.name for path in folder.iterdir()) == ["a.json", "a.wav", "b.json", "b.wav"]
    assert threads == {threading.current_thread()}  # Settings are only safe to read on the event loop.


async def test_a_full_disk_does_not_hide_a_recording_from_someone_in_it(tmp_path, monkeypatch):
    def fill_up(path, *_):
        path.write_bytes(b"")
        raise OSError(errno.ENOSPC, "No space left on device")

    async with live(variables={"FLOORKEEPER_HOME": str(tmp_path)}) as bot:
        ada, ben = await bot.gather("Ada", "Ben", admin=True)
        await ada.command("record start")
        await bot.say(ada, "")
        await eventually(lambda: bot.app.backend.recordings.holding(str(ada.id)))
        monkeypatch.setattr(Path, "write_text", fill_up)
        await bot.say(ben, "")
        await bot.posted("the disk is full")
        await ada.command("privacy forget")
        assert not list((tmp_path / "recordings").iterdir())


async def test_people_are_told_when_a_recording_is_erased_or_cannot_be_attached(monkeypatch):
    async with live() as bot:
        (ada,) = await bot.gather("Ada", admin=True)
        await ada.command("record start")
        await bot.say(ada, "")
        await eventually(lambda: bot.app.backend.recordings.holding(str(ada.id)))
        await ada.command("privacy forget")
        await bot.posted("asked to be forgotten")

        await ada.command("record start")
        monkeypatch.setattr("bot.standin.api.FILE_LIMIT", 0)
        assert "`recordings/20" in (await ada.command("record stop")).text


async def test_one_that_cannot_be_deleted_does_not_keep_words_from_being_forgotten(tmp_path):
    async with live(variables={"FLOORKEEPER_HOME": str(tmp_path)}) as bot:
        (ada,) = await bot.gather("Ada")
        await bot.ask(ada, "What is 6 times 7?")
        (tmp_path / "recordings/a.wav").mkdir(parents=True)
        (tmp_path / "recordings/a.json").write_text(json.dumps({"server": "", "people": [str(ada.id)]}))
        assert "went wrong" in (await ada.command("privacy forget")).text
        assert json.loads(*(await ada.command("privacy export")).files.values())["turns"] == []
