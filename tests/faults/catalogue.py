"""Every fault, for the tests, the recovery benchmark and the soak. All act on the bot from outside.

`async with FAULTS[name].during(scene, party)` begins one; whatever lasts is put right on the way out.
"""

import asyncio
import random
import sqlite3
from collections.abc import Callable
from contextlib import asynccontextmanager, closing
from functools import partial
from typing import NamedTuple

import psutil
from sqlalchemy import make_url

from bot.discord_voice.opcodes import Op
from bot.standin import mls
from tests.databases import postgres
from tests.fakes.language import Answer
from tests.fakes.transcription import Trouble

RECOVERABLE_CODES = (4006, 4009, 4011, 4015)
FINAL_CODES = (1000, 4001, 4002, 4003, 4004, 4005, 4012, 4014, 4016, 4017, 4020, 4021, 4022)


class Fault(NamedTuple):
    during: Callable
    destroys_speech: bool = False
    leaves: str = ""
    """If the bot cannot stay: words of the reason that it must post."""


@asynccontextmanager
async def hang_up(code, scene, party):
    scene.discord.voice.hang_up(party.guild, code)
    yield


@asynccontextmanager
async def websocket_silent(scene, party, *, newcomer):
    """Audio goes on without it. A `newcomer` changes the keys, which only the websocket can bring."""
    party.session.wire.stall()
    if newcomer:
        await party.cy.join(party.ada.channel)
    yield
    await party.cy.leave()


@asynccontextmanager
async def udp_silent(scene, party):
    session = party.session
    await scene.discord.wait_until(lambda: session.pings > 4)  # Until then, the bot expects no answers.
    session.udp_lost = True
    await scene.discord.wait_until(lambda: party.session is not session)
    yield


@asynccontextmanager
async def new_voice_server(scene, party):
    scene.discord.voice.change_server(party.guild)
    yield


@asynccontextmanager
async def gateway_lost(scene, party, *, resumable):
    scene.discord.gateway.drop(resumable=resumable)
    await scene.discord.wait_until(lambda: scene.discord.gateway.shards, 30)
    yield


@asynccontextmanager
async def moved(scene, party):
    guild = party.guild
    rooms = [channel for channel in guild.channels if channel.type is guild.voice_channel.type]
    other = next((room for room in rooms if room is not guild.me.channel), None)
    other = other or guild.add_voice_channel("Attic")
    scene.discord.move_bot(other)
    for member in (party.ada, party.ben):
        await member.join(other)
    yield


@asynccontextmanager
async def kicked(scene, party):
    scene.discord.voice.seat_bot(party.guild, None)
    yield


@asynccontextmanager
async def muted_for_a_moment(scene, party):
    scene.discord.moderate_bot(mute=True, guild=party.guild)
    await asyncio.sleep(0.2)
    scene.discord.moderate_bot(guild=party.guild)
    yield


@asynccontextmanager
async def comings_and_goings(scene, party):
    async def come_and_go():
        while not enough.is_set():
            await party.cy.join(party.ada.channel)
            await asyncio.sleep(0.25)
            await party.cy.leave()
            await asyncio.sleep(0.25)

    enough = asyncio.Event()
    async with asyncio.TaskGroup() as group:
        group.create_task(come_and_go())
        yield
        enough.set()


@asynccontextmanager
async def bad_proposal(scene, party):
    party.session.send(Op.PROPOSALS, b"\x00" + mls.vector(b"not a proposal"))
    await party.cy.join(party.ada.channel)  # The group must still be able to change.
    yield
    await party.cy.leave()


@asynccontextmanager
async def downgrade(scene, party):
    group = party.ada.channel.call.group
    group.downgrade()
    yield
    group.upgrade()


@asynccontextmanager
async def bad_network(scene, party):
    """A tenth of the packets is lost, a tenth overtaken by the next and a tenth doubled."""
    chance, late = random.Random(party.ada.headset.ssrc + len(party.discord.messages)), []

    def network(datagram):
        luck = chance.random()
        if luck < 0.2:
            late.extend([datagram] if luck >= 0.1 else [])
            return []
        arriving = [datagram] * (2 if luck < 0.3 else 1) + late
        late.clear()
        return arriving

    party.ada.network = network
    yield
    party.ada.network = None


@asynccontextmanager
async def rate_limited(scene, party):
    scene.discord.limits.block_all(5)
    scene.discord.limits.per_channel(1, 5)
    yield
    scene.discord.limits.lift()


@asynccontextmanager
async def brain_trouble(answer, scene, party):
    script, scene.brain.script = scene.brain.script, lambda request: answer
    yield
    scene.brain.script = script


@asynccontextmanager
async def speech_trouble(role, trouble, scene, party):
    server = getattr(scene, role)
    server.troubles = [trouble] * 100
    yield
    server.troubles = []


@asynccontextmanager
async def database_away(scene, party):
    """PostgreSQL ends its connections and takes no more; SQLite is locked by someone else."""
    url = make_url(scene.database_url)
    if url.get_backend_name() == "sqlite":
        with closing(sqlite3.connect(url.database, check_same_thread=False)) as other:
            await asyncio.to_thread(other.execute, "BEGIN EXCLUSIVE")
            yield
        return
    allow = f"ALTER DATABASE {url.database} ALLOW_CONNECTIONS %s;"
    end = f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{url.database}';"
    await asyncio.to_thread(postgres().psql, allow % "false" + end)
    yield
    await asyncio.to_thread(postgres().psql, allow % "true")


@asynccontextmanager
async def disk_full(scene, party):
    """The kernel refuses every write of the bot's process to a file. The machine's disk is not filled."""
    process = psutil.Process(scene.pid)
    before = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, before)


FAULTS = {
    **{f"voice close {code}": Fault(partial(hang_up, code), True) for code in RECOVERABLE_CODES},
    "voice connection cut": Fault(partial(hang_up, None), True),
    "voice websocket silent": Fault(partial(websocket_silent, newcomer=False), True),
    "voice websocket silent, and a join": Fault(partial(websocket_silent, newcomer=True), True),
    "voice UDP silent": Fault(udp_silent, True),
    "new voice server": Fault(new_voice_server, True),
    "gateway resumed": Fault(partial(gateway_lost, resumable=True)),
    "gateway session lost": Fault(partial(gateway_lost, resumable=False), True),
    "moved": Fault(moved, True),
    "muted and unmuted": Fault(muted_for_a_moment),
    "comings and goings": Fault(comings_and_goings, True),
    "bad proposal": Fault(bad_proposal, True),
    "DAVE downgrade": Fault(downgrade, True),
    "bad network": Fault(bad_network, True),
    "REST rate limits": Fault(rate_limited),
    "database away": Fault(database_away),
    "disk full": Fault(disk_full),
    "transcriber dies": Fault(partial(speech_trouble, "ear", Trouble(503))),
    "model dies": Fault(partial(brain_trouble, Answer(drop=True))),
    "voice dies": Fault(partial(speech_trouble, "voice", Trouble(503))),
    "transcriber hangs": Fault(partial(speech_trouble, "ear", Trouble(hang=True))),
    "model hangs": Fault(partial(brain_trouble, Answer(hang=True))),
    "voice hangs": Fault(partial(speech_trouble, "voice", Trouble(hang=True))),
    "kicked": Fault(kicked, True, "disconnected"),
    **{f"voice close {code}": Fault(partial(hang_up, code), True, str(code)) for code in FINAL_CODES},
}
