"""What Discord can do to a call. Each fault has a server of its own, and all strike one bot at once."""

import asyncio
from functools import partial

from bot.discord_voice import heart, link, ratelimits
from tests.discord_voice.rig import all_confirmed
from tests.fakes.language import Answer
from tests.faults.catalogue import FAULTS, RECOVERABLE_CODES
from tests.faults.ledger import ANSWERED
from tests.faults.scene import ANSWER, scene_with_bot
from tests.talk import STORY


async def test_it_hears_and_answers_after_each_fault_of_the_voice_connection():
    names = [f"voice close {code}" for code in RECOVERABLE_CODES]
    names += ["voice connection cut", "new voice server", "moved", "bad proposal", "DAVE downgrade"]
    names += ["voice websocket silent", "voice UDP silent"]

    async def survive(name, party):
        call = scene.app.calls.of(party.guild)
        async with FAULTS[name].during(scene, party):
            await party.connected()
            await party.check_answers()
        assert scene.app.calls.of(party.guild) is call, name

    async with scene_with_bot(len(names)) as scene:
        await asyncio.gather(*map(survive, names, scene.parties))


async def test_it_leaves_and_says_why_and_the_next_server_is_not_touched(monkeypatch):
    monkeypatch.setattr(link, "Patience", partial(link.Patience, follow=0.1))
    final = [fault for fault in FAULTS.values() if fault.leaves]

    async def leave(fault, party):
        async with fault.during(scene, party):
            assert fault.leaves in await party.posted("I left")
        assert (party.guild.me.channel, scene.app.calls.of(party.guild)) == (None, None)

    async with scene_with_bot(len(final) + 1) as scene:
        bystander, *others = scene.parties
        session = bystander.session
        await asyncio.gather(bystander.check_answers(), *map(leave, final, others))
        assert bystander.session is session
        assert not bystander.events.of("error")
        await others[0].gather()
        await others[0].check_answers()


async def test_a_request_gets_through_a_bad_network_and_changes_of_epoch():
    async with scene_with_bot() as scene:
        (party,) = scene.parties
        group, stats = party.ada.channel.call.group, scene.app.calls.of(party.guild).link.stats
        party.words = "Hello there and good evening"
        async with FAULTS["bad network"].during(scene, party):
            await party.check_answers()
        assert stats.concealed and stats.dropped["late"]
        epoch = group.epoch
        async with FAULTS["comings and goings"].during(scene, party):
            await party.check_answers()
        assert group.epoch >= epoch + 4
        assert (stats.dropped["undecryptable"], party.ben.headset.undecryptable) == (0, 0)


async def test_a_join_that_only_the_main_gateway_reports_has_the_voice_websocket_mended(monkeypatch):
    for name, seconds in {"HEARTBEAT_SECONDS": 600, "REST_SECONDS": 0.02, "OVERDUE_SECONDS": 0.1}.items():
        monkeypatch.setattr(heart, name, seconds)
    async with scene_with_bot() as scene:
        (party,) = scene.parties
        voice = scene.app.calls.of(party.guild).link
        await scene.discord.wait_until(lambda: all_confirmed(voice))
        resumes = voice.stats.resumes
        party.session.wire.stall()
        await party.cy.join()
        await scene.discord.wait_until(lambda: voice.stats.resumes > resumes, 5)


async def test_someone_who_leaves_in_mid_sentence_is_still_answered_for_the_others():
    async with scene_with_bot() as scene:
        (party,) = scene.parties
        party.words = "Hello there and good evening to you all"
        asking = asyncio.create_task(party.ask())
        await party.until("voice_started")
        link = scene.app.calls.of(party.guild).link
        await scene.discord.wait_until(lambda: link.stats.decoded > 30)
        await party.ada.leave()
        assert (await asking).outcome == ANSWERED
        assert party.ben.heard().seconds > 0.1


async def test_what_happens_while_the_gateway_is_down_is_replayed():
    async with scene_with_bot() as scene:
        (party,) = scene.parties
        session, gateway = party.session, scene.discord.gateway
        gateway.drop(resumable=True)
        await party.cy.join()
        await party.until("room_event", text="Cy joined")
        assert (gateway.resumes, party.session) == (1, session)


async def test_a_call_outlives_its_gateway_session(monkeypatch):
    monkeypatch.setattr(ratelimits, "_IDENTIFY_SECONDS", 0.2)
    async with scene_with_bot() as scene:
        (party,) = scene.parties
        call, session = scene.app.calls.of(party.guild), party.session
        async with FAULTS["gateway session lost"].during(scene, party):
            await party.connected()
            await party.cy.join()
            await party.check_answers()
        assert (scene.app.calls.of(party.guild), len(call.room.people)) == (call, 3)
        assert party.session is not session
        await party.ada.command("voice leave")
        assert party.guild.me.channel is None


async def test_a_muted_bot_counts_nothing_as_heard_and_says_why_once():
    async with scene_with_bot() as scene:
        (party,) = scene.parties
        room = scene.app.calls.of(party.guild).room
        scene.brain.script = lambda request: Answer(STORY)
        await party.ada.command("voice ask", text="Tell me a story.")
        await party.until("speech_started")
        scene.discord.moderate_bot(mute=True)
        assert (await party.until("speech_ended"))["outcome"] == "interrupted"

        room.announce("Your timer is up.")
        await party.cy.join()
        assert (await party.ask()).outcome == "muted"
        assert "muted" in (await party.ada.command("voice ask", text="Hello?")).text
        await party.posted("Your timer is up")
        await party.posted("has muted me")
        assert len(party.events.of("speech_started")) == 1
        assert not any(
            "zeppelin" in entry.text or "timer" in entry.text for entry in room.conversation.entries
        )

        scene.brain.script = lambda request: ANSWER
        scene.discord.moderate_bot()
        await party.check_answers()
        assert sum("has muted me" in text for text in party.posts) == 1


async def test_it_says_when_it_is_deafened_or_may_not_speak_or_is_in_the_audience():
    async with scene_with_bot(3) as scene:
        deaf, forbidden, audience = scene.parties
        scene.discord.moderate_bot(deafen=True, guild=deaf.guild)
        forbidden.guild.voice_channel.deny("speak")
        scene.discord.move_bot(audience.guild.stage_channel)
        await audience.ada.join(audience.guild.stage_channel)
        for party, words in zip(scene.parties, ("deafened", "not allowed to speak", "audience"), strict=True):
            await party.posted(words)
        assert [scene.app.calls.of(p.guild).room.controls.muted for p in scene.parties] == [False, True, True]
        status = (await deaf.ada.command("voice status")).text
        assert "hearing nobody" in status
        assert "deafened" in status


async def test_rate_limits_delay_posts_but_neither_commands_nor_audio():
    async with scene_with_bot(2, {"call.captions": True}) as scene:
        party, other = scene.parties
        limits = scene.discord.limits
        await asyncio.gather(*(each.posted("opt-out") for each in scene.parties))
        limits.per_channel(1, 0.2)
        await party.check_answers()
        await party.posted("42")
        assert limits.refused == 1

        limits.block_all(600)
        await party.ada.command("voice ask", text="And again?")
        await party.until("speech_ended", 2, outcome="completed")
        await scene.discord.wait_until(lambda: limits.refused == 2)
        assert "In Lounge" in (await other.ada.command("voice status")).text

        # Leaving cancels the post that is sitting out the limit, which must not hold up all others for ever.
        await party.ada.command("voice leave")
        limits.lift()
        await other.ada.command("voice ask", text="And here?")
        await other.posted("42")
