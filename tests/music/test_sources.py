import asyncio
import os
import threading
from contextlib import aclosing

import numpy as np
import pytest

from tests.music.support import CODECS, encoded, online, pitch, played, tones
from voice.errors import InputError
from voice.music.songs import Song
from voice.music.sources import library

WAV = encoded(tones(0.1))


async def names(catalogue, query):
    return [song.name for song in await catalogue.find(query)]


@pytest.mark.parametrize("kind", CODECS)
async def test_each_format_plays_whole_and_in_stereo_from_a_link(server, kind):
    rate = 48_000 if CODECS[kind] == "libopus" else 44_100
    server.routes["/song"] = encoded(tones(4, rate=rate), kind, rate)
    samples = await played(online(), f"{server.url}/song")
    assert len(samples) == pytest.approx(4 * 48_000, abs=3000)
    assert [pitch(side) for side in samples.T] == pytest.approx([440, 660], abs=2)


async def test_a_dropped_download_goes_on_from_the_same_byte(server):
    music = tones(2)
    server.routes["/song"] = lambda handler: handler.ranged(encoded(music), most=100_001)
    assert np.array_equal(await played(online(), f"{server.url}/song"), music)


async def test_a_station_is_found_in_its_playlist_and_rejoined_and_may_change_its_format(server):
    programme = [encoded(tones(3, rate=rate), "mp3", rate) for rate in (44_100, 32_000)]
    server.routes = {
        "/listen.pls": f"[playlist]\nFile1={server.url}/live\n".encode(),
        "/live": lambda handler: handler.answer(
            200, programme.pop(0) if programme else b"", icy_name="Radio"
        ),
    }
    catalogue, heard = online(), []
    with pytest.raises(InputError, match="connection was lost"):
        async for piece in catalogue.stream(*await catalogue.find(f"{server.url}/listen.pls")):
            heard.append(piece)
    assert sum(map(len, heard)) / 48_000 == pytest.approx(6, abs=0.3)
    assert pitch(heard[-3][:, 0]) == pytest.approx(440, abs=3)


async def test_giving_up_on_a_stalled_stream_hangs_up_and_frees_its_thread(server):
    server.routes["/live"] = lambda handler: handler.stall(b"")
    before = set(threading.enumerate())
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(played(online(), f"{server.url}/live"), 0.3)
    assert await asyncio.to_thread(server.hung_up.wait, 5)
    for thread in set(threading.enumerate()) - before:
        if thread.name.startswith("music"):
            await asyncio.to_thread(thread.join, 5)
            assert not thread.is_alive()


async def test_bad_answers_name_their_cause(server):
    server.routes = {"/page": b"<html>" * 999, "/empty": lambda handler: handler.answer(200)}
    for path, cause in {"/page": "not audio", "/empty": "not audio", "/gone": "status 404"}.items():
        with pytest.raises(InputError, match=cause):
            await played(online(), server.url + path)
    with pytest.raises(InputError, match="could not be found"):
        await online().find("http://nowhere.test/")


async def test_a_tag_that_is_not_utf_8_costs_only_its_bad_bytes(tmp_path):
    tagged = encoded(tones(0.1), title="Blue Morning#")
    (tmp_path / "x.wav").write_bytes(tagged.replace(b"Morning#", b"Morning\xe9"))
    assert await names(online(folder=str(tmp_path)), "blue morning") == ["Blue Morning"]


async def test_the_folder_is_searched_by_tags_names_and_folders(tmp_path):
    (tmp_path / "Jazz").mkdir()
    for kind in ("mp3", "ogg", "flac"):
        tagged = encoded(tones(0.1), kind, title=f"Tagged {kind}", artist="Mara Lind", album="Harbour")
        (tmp_path / f"x.{kind}").write_bytes(tagged)
    (tmp_path / "Jazz" / "03 - The Orchard - Seven_Bridges.WAV").write_bytes(WAV)
    (tmp_path / "99 Kites.wav").write_bytes(WAV)
    (tmp_path / "notes.txt").write_text("notes")
    catalogue = online(folder=str(tmp_path))
    assert len(await names(catalogue, "harbor")) == 3
    assert await names(catalogue, "some jazz") == ["Seven Bridges by The Orchard"]
    assert await names(catalogue, "ninety nine kites") == ["99 Kites"]
    assert len(await names(catalogue, "")) == 5
    [song] = await catalogue.find("7 bridges")
    assert song.seconds == pytest.approx(0.1)
    assert await catalogue.find(song.id) == [song]


async def test_a_file_that_is_added_later_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "_RESCAN_SECONDS", 0)
    monkeypatch.setattr(library, "_RESCAN_SHARE", 0)
    (tmp_path / "Old.wav").write_bytes(WAV)
    catalogue = online(folder=str(tmp_path))
    assert await names(catalogue, "old") == ["Old"]
    catalogue._library._scanned.wait()  # The search began another scan.
    (tmp_path / "Old.wav").rename(tmp_path / "Fresh.wav")
    assert await names(catalogue, "fresh") == ["Fresh"]
    assert await names(catalogue, "old") == []


async def test_slow_indexing_holds_up_neither_the_start_nor_a_search_by_name(tmp_path, monkeypatch):
    release, read_tags = threading.Event(), library.Library._read_tags
    monkeypatch.setattr(library.Library, "_read_tags", lambda *both: release.wait() and read_tags(*both))
    monkeypatch.setattr(library, "_SCAN_WAIT_SECONDS", 0.2)
    (tmp_path / "Blue Morning.wav").write_bytes(WAV)
    try:
        assert await names(online(folder=str(tmp_path)), "blue morning") == ["Blue Morning"]
    finally:
        release.set()


async def test_nothing_outside_the_folder_can_be_reached(tmp_path):
    secret, folder = tmp_path / "secret.wav", tmp_path / "music"
    secret.write_bytes(WAV)
    folder.mkdir()
    (folder / "linked.wav").symlink_to(secret)
    (folder / "up").symlink_to(tmp_path)
    (folder / "tune.wav").write_bytes(WAV)
    os.mkfifo(folder / "pipe.wav")
    catalogue = online(folder=str(folder))
    for query in ("../secret.wav", str(secret), "secret", "linked", "up/secret.wav", "pipe", "\0"):
        assert await catalogue.find(query) == []
    [tune] = await catalogue.find("tune")
    (folder / "tune.wav").unlink()
    (folder / "tune.wav").symlink_to(secret)
    for song in (tune, Song.of("file", "../secret.wav", "Secret")):
        with pytest.raises(InputError, match="no longer in the music folder"):
            async with aclosing(catalogue.stream(song)) as stream:
                await anext(stream)


async def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"music\.folder"):
        online(folder=str(tmp_path / "typo"))
    with pytest.raises(InputError, match=r"music\.folder"):
        await online().find("blue morning")
