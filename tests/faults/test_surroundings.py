"""Providers, the database and the disk."""

import asyncio

import psutil

from tests.faults.catalogue import FAULTS
from tests.faults.scene import scene_with_bot


async def exported(party):
    return b"".join((await party.ada.command("privacy export")).files.values()).decode()


async def test_it_answers_while_all_three_providers_hang_and_when_they_have_died():
    hasty = {"reply.timeout_seconds": 3, "speech.timeout_seconds": 1, "capture.transcript_seconds": 4}
    async with scene_with_bot(2, hasty, brisk=False) as scene:
        party, other = scene.parties
        ear, model, voice = (FAULTS[f"{role} hangs"] for role in ("transcriber", "model", "voice"))
        async with ear.during(scene, party), model.during(scene, party), voice.during(scene, party):
            await party.check_answers()
        assert len(party.events.of("error", message="no answer within")) == 3
        assert not other.events.of("error")

        for server in (scene.ear, scene.brain, scene.voice):
            await server.__aexit__()
        await other.check_answers()
        assert len(other.events.of("error", code="provider_failed")) >= 3
        assert "42" in party.events.heard[0] and "42" in other.events.heard[0]


async def test_it_answers_while_the_database_is_away_and_saves_when_it_is_back(postgres_url):
    async with scene_with_bot(database_url=postgres_url) as scene:
        (party,) = scene.parties
        async with FAULTS["database away"].during(scene, party):
            await party.check_answers()
            assert "database is not answering" in (await party.ada.command("thread list")).text
            await party.ada.command("voice leave")
            await party.gather()
            await party.ada.command("voice ask", text="Is anyone there?")
            await party.until("reply_ended", 2, outcome="completed")
        saved = await exported(party)
        assert "six times seven" in saved and "Is anyone there?" in saved


async def test_a_full_disk_ends_a_recording_and_loses_no_turn():
    async with scene_with_bot() as scene:
        (party,) = scene.parties
        await party.ada.command("record start")
        await party.until("speech_started")
        await party.ada.command("voice stop")
        async with FAULTS["disk full"].during(scene, party):
            await asyncio.gather(party.check_answers(), party.posted("the disk is full"))
            assert "could not be written" in (await party.ada.command("record stop")).text
            assert not [each for each in psutil.Process().open_files() if each.path.endswith(".wav")]
            refusal = await party.ada.command("settings set", key="persona.name", value="Merlin")
            assert "may not have been done" in refusal.text
        assert "six times seven" in await exported(party)
