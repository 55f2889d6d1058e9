import asyncio
import base64
import json
import re
import signal
import socket as sockets
import wave

import av
import httpx
import numpy as np

from bot.standin import LoopbackDiscord
from tests.console.support import LOUDNESS, TOKEN, Model, client_of, scripted, served, until
from tests.live import live, process


def picture():
    encoder = av.CodecContext.create("png", "w")
    encoder.width, encoder.height, encoder.pix_fmt = 32, 16, "rgb24"
    [packet] = encoder.encode(av.VideoFrame.from_ndarray(np.zeros((16, 32, 3), np.uint8), "rgb24"))
    return base64.b64encode(bytes(packet)).decode()


async def test_a_full_bot_keeps_a_line_that_can_be_left():
    async with served({"call.max_concurrent": 1}) as api:
        first, second, third = [await api.room() for _ in range(3)]
        waiting = (await api.http.get(third)).json()
        assert (waiting["state"], waiting["position"]) == ("waiting", 2)
        assert waiting["eta_seconds"] > (await api.http.get(second)).json()["eta_seconds"] > 0
        assert (await api.http.post(f"{third}/interrupt")).status_code == 409
        await api.http.delete(second)
        assert (await api.http.get(third)).json()["position"] == 1
        await api.http.delete(first)
        async with asyncio.timeout(10):
            while (await api.http.get(third)).json()["state"] != "active":
                pass
        assert len((await api.http.get("/sessions")).json()) == 1


async def test_an_unused_room_ends():
    async with served({"call.idle_seconds": 0.5}) as api:
        async with api.events(f"{await api.room()}/events") as events:
            await events.until("session.terminated")
        assert (await api.http.get("/sessions")).json() == []


async def test_pause_waits_for_the_reply_and_refuses_text_until_resumed():
    async with served({"call.drain_seconds": 0.1}) as api:
        room = await api.room()
        async with api.socket(f"{room}/timeline") as timeline:
            await api.type(room, "Tell a story")
            await until(timeline, "speech_started")
            assert (await api.http.post(f"{room}/pause")).json()["pause"] == "pausing"
            await until(timeline, "controls", pause="paused")
        assert (await api.http.post(f"{room}/text", json={"text": "Hello"})).json()["code"] == "paused"
        assert (await api.http.post(f"{room}/resume")).json()["pause"] == "active"


async def test_force_listen_holds_a_turn_and_text_first_speaks_on_demand(api, room):
    async with api.socket(f"{room}/timeline") as timeline:
        await api.http.post(f"{room}/controls", json={"force_listen": True, "text_first": True})
        await api.type(room, "Hello")
        await until(timeline, "turn_deferred")
        await api.http.post(f"{room}/controls", json={"force_listen": False})
        written = [each["type"] for each in await until(timeline, "reply_ended")]
        assert (written.count("segment"), written.count("speech_started")) == (2, 0)
        assert (await api.http.post(f"{room}/segments/2/speak")).status_code == 400
        await api.http.post(f"{room}/segments/1/speak")
        await until(timeline, "speech_ended", heard="Here is the second.")


async def test_a_recording_is_announced_and_holds_the_bot_on_the_right(api, room):
    async with api.socket(f"{room}/timeline") as timeline:
        assert (await api.http.post(f"{room}/recording")).json()["recording"]
        assert "recorded" in (await until(timeline, "speech_ended"))[-1]["heard"]
    with wave.open((await api.http.delete(f"{room}/recording")).json()["file"]) as file:
        left, right = np.frombuffer(file.readframes(file.getnframes()), np.int16).reshape(-1, 2).T
    assert left.max() == 0
    assert right.max() > LOUDNESS / 2


async def test_images_reach_the_model_and_bad_bodies_are_explained(api, room):
    async with api.events(f"{room}/events") as events:
        await api.type(room, "What is this?", images=[f"data:image/png;base64,{picture()}"])
        await events.until("llm")
    assert [image.width for image in api.model.prompts[0].messages[-1].images] == [32]
    for action, body, words in [
        ("text", {}, "text: Field required"),
        ("text", {"text": 5}, "valid string"),
        ("text", {"text": "x", "image": picture()}, "image: Extra"),
        ("text", {"text": "x" * 2001}, "2000"),
        ("text", {"text": "x", "images": ["é"]}, "base64"),
        ("text", {"text": "x", "images": ["AAAA"]}, "not a PNG"),
        ("frames", {"image": picture(), "source": "camera"}, "must first join"),
        ("controls", {"forcelisten": True}, "forcelisten"),
    ]:
        response = await api.http.post(f"{room}/{action}", json=body)
        assert response.is_client_error
        assert words in response.json()["message"]


async def test_the_overlay_shows_its_own_room_and_nothing_unaddressed(api, room):
    token = (await api.http.get(f"{room}/overlay")).json()["token"]
    forged = f"{(await api.room()).rpartition('/')[2]}.{token.rpartition('.')[2]}"
    assert (
        await api.http.get("/overlay/events", headers={"Authorization": f"Bearer {forged}"})
    ).status_code == 401
    async with (
        api.events("/overlay/events", {"Authorization": f"Bearer {token}"}) as overlay,
        api.socket(f"{room}/speak_audio_stream?name=Ana") as ana,
        api.socket(f"{room}/speak_audio_stream?name=Bo"),
        api.socket(f"{room}/timeline") as timeline,
    ):
        await api.say(ana, "My password is swordfish.")
        await until(timeline, "admission", reason="not_addressed")
        await api.type(room, "Tell a story", name="Bo")
        assert await overlay.until("level") == [
            ("caption", {"role": "user", "who": "Bo", "text": "Tell a story"}),
            ("emotion", {"name": "happy"}),
            ("caption", {"role": "assistant", "who": "Jarvis", "text": "This story is endless."}),
            ("level", {"level": round(LOUDNESS / 32_768, 3)}),
        ]


async def test_a_discord_call_is_a_session_that_a_guest_can_speak_in():
    with sockets.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = {"variables": {"FLOORKEEPER_CONSOLE_TOKEN": TOKEN}, "services": scripted(Model())}
    async with live({"console.port": port}, **options) as bot, client_of(bot.app.console) as api:
        [ada] = await bot.gather("Ada")
        await bot.posted("can read the transcripts live")
        [session] = (await api.http.get("/sessions")).json()
        room = f"/sessions/{session['session_id']}"
        assert (session["kind"], session["people"]) == ("discord", ["Ada"])
        assert (await api.http.delete(room)).status_code == 409
        async with (
            api.events(f"{room}/events") as events,
            api.socket(f"{room}/ws") as runtime,
            api.socket(f"{room}/speak_audio_stream") as guest,
        ):
            bot.call.follow_channel()
            await api.say(guest, "Jarvis, tell a story.")
            await until(runtime, "audio_delta")
            await api.http.post(f"{room}/interrupt")
            await events.until("status", stage="interrupted")
            assert "story" in json.dumps(api.session(room).past())
            await bot.discord.add_member("Ben").command("privacy opt-out")  # He may have been here before.
            await bot.discord.wait_until(lambda: "story" not in json.dumps(api.session(room).past()))
            await ada.command("voice leave")
            await events.until("session.terminated")
        assert (await api.http.get("/sessions")).json() == []


async def test_the_command_needs_no_discord_token_and_prints_its_own(tmp_path):
    async with (
        LoopbackDiscord() as discord,
        process(discord, "console", "--port", "0", cwd=tmp_path, DISCORD_TOKEN="") as child,
        httpx.AsyncClient() as http,
    ):
        url, token = re.search(
            r"(http\S+)/#token=(\S+)", (await child.stdout.readuntil(b"run)")).decode()
        ).groups()
        response = await http.post(f"{url}/sessions", headers={"Authorization": f"Bearer {token}"})
        assert response.status_code == 201
        child.send_signal(signal.SIGTERM)
        assert (await child.stdout.read(), await child.wait()) == (b"\n", 0)
