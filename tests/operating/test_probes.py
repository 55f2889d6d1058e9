import json
import socket
import time
from http.client import HTTPConnection

import pytest

from bot.operating import health
from tests.admin.support import Model
from tests.live import live
from tests.operating.support import eventually, free_port, get, samples, until_problems
from voice.errors import Fault, InputError, ProviderError


async def test_metrics_follow_a_call_on_both_ports_and_hold_no_talk():
    own, console = free_port(), free_port()
    settings = {"process.health_port": own, "console.port": console}
    async with live(settings, services=Model().services) as bot:
        ada, ben = await bot.gather("Ada", "Ben")
        ben.network = lambda datagram: [datagram, datagram]
        await bot.say(ben, "We could order pizza.")
        await bot.until("admission", allowed=False)
        await bot.say(ada, "Jarvis, what about sushi?")
        await bot.until("reply_ended")
        bot.call.room.report(ProviderError("Lab", Fault.SERVER, "it broke"))
        assert samples((await get(own, "/metrics"))[1])["calls",] == 1
        stats = bot.call.link.stats
        await ada.command("voice leave")

        for port in (own, console):
            assert await get(port, "/readyz") == (200, {"ok": True, "state": "serving", "problems": []})
            text = (await get(port, "/metrics"))[1]
            seen = samples(text)
            assert (seen["calls",], seen["ready",]) == (0, 1)
            assert seen["admissions_total", "false", "not_addressed"] == 1
            assert seen["errors_total", "provider_failed"] == seen["replies_total", "completed"] == 1
            assert [seen["stage_seconds_count", stage] for stage in ("turn", "first_sound", "total")] == [
                1
            ] * 3
            assert seen["stage_seconds_count", "transcript"] == 2
            assert seen["packets_received_total",] == stats.received > 0
            assert seen["packets_dropped_total", "late"] == stats.dropped["late"] > 0
            assert seen["frames_sent_total",] == stats.frames_sent > 0
            assert seen["frames_late_total",] == stats.frames_late
            assert ("transcriptions_shed_total", "overheard") in seen
            for private in ("Ada", "Ben", "pizza", "sushi", "Lounge", str(ada.id), str(ada.guild.id)):
                assert private not in text


async def test_a_stuck_loop_and_a_lost_gateway_show(monkeypatch):
    port = free_port()
    async with live({"process.health_port": port}) as bot:
        with monkeypatch.context() as patch:
            patch.setattr(health, "_STUCK_SECONDS", 0.3)
            assert ask_while_blocking(port) == (503, ["event_loop_stuck"])
        await until_problems(port)

        bot.discord.gateway.resume = lambda wire, data: None  # It never answers.
        bot.discord.gateway.drop(resumable=True)
        await until_problems(port, "gateway_lost")
        assert (await get(port, "/healthz"))[0] == 200
        monkeypatch.setattr(health, "_OFFLINE_SECONDS", 0)
        await eventually(bot.app.health.fatal)
        assert (await get(port, "/healthz"))[1]["problems"] == ["gateway_lost"]


def ask_while_blocking(port):
    time.sleep(0.35)
    connection = HTTPConnection("127.0.0.1", port, timeout=20)
    connection.request("GET", "/healthz")
    with connection.getresponse() as response:
        answer = response.status, json.load(response)["problems"]
    connection.close()
    return answer


async def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="HEALTH_PORT"):
        async with live({"process.health_port": taken.getsockname()[1]}):
            pass
