"""`speak_audio_stream`: a socket whose audio is one participant's speech."""

import asyncio
from concurrent.futures import Executor
from contextlib import suppress

from aiohttp import WSMsgType, web

from bot.console import bodies, limits
from bot.console.guard import refusal_of
from bot.console.limits import Allowance
from bot.console.microphone import Microphone
from bot.console.session import Session
from voice.errors import FloorkeeperError, InputError
from voice.people import Person

# In a busy call the room may never fall quiet.
_FLUSH_SECONDS = 30


class AudioSocket:
    def __init__(
        self, socket: web.WebSocketResponse, session: Session, person: Person, detecting: Executor
    ) -> None:
        self._socket, self._session = socket, session
        self._microphone = Microphone(session.room, person, detecting)
        self._allowance = Allowance(limits.COMMANDS_A_SECOND, limits.COMMAND_BURST)
        self._ended = False

    async def serve(self) -> None:
        reading = asyncio.create_task(self._read())
        endings = [asyncio.create_task(self._hear()), asyncio.create_task(self._session.over.wait())]
        try:
            await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in (reading, *endings):
                task.cancel()
            await asyncio.wait([reading, *endings])
            await self._socket.close()

    async def _hear(self) -> None:
        await self._microphone.run()
        if not self._socket.closed:
            with suppress(TimeoutError):
                async with asyncio.timeout(_FLUSH_SECONDS):
                    await self._session.room.until_quiet()

    async def _read(self) -> None:
        """However the stream ends, what came before is still heard."""
        with suppress(ConnectionError):
            try:
                async for message in self._socket:
                    if message.type is WSMsgType.BINARY:
                        await self._take_audio(message.data)
                    elif message.type is WSMsgType.TEXT:
                        await self._obey(message.data)
            except FloorkeeperError as error:
                code = refusal_of(error).code
                await self._socket.send_json({"type": "error", "code": code, "message": str(error)})
                await self._socket.close(code=1008)
        await self._end()

    async def _take_audio(self, data: bytes) -> None:
        if self._ended:
            raise InputError("Audio came after eos. Open another socket for more.")
        await self._microphone.add(data)

    async def _obey(self, text: str) -> None:
        self._allowance.spend()
        match bodies.read(bodies.AUDIO_COMMAND, text):
            case bodies.Config(sample_rate=rate):
                if rate:
                    self._microphone.set_rate(rate)
                await self._socket.send_json({"type": "ack"})
            case bodies.EndOfStream():
                await self._end()
            case bodies.Interrupt():
                self._session.room.hush()

    async def _end(self) -> None:
        if not self._ended:
            self._ended = True
            await self._microphone.finish()
