"""A console on loopback, and plain httpx and websockets clients of it."""

import asyncio
import json
import tempfile
from contextlib import asynccontextmanager
from dataclasses import replace
from itertools import groupby

import httpx
import numpy as np
import websockets

from bot.engines import Engines
from bot.environment import Environment
from bot.terminal.console import serving
from voice.audio.pcm import PLAYBACK_RATE, Audio
from voice.errors import Fault, ProviderError
from voice.providers.protocols import Reasoning, ToolCall, Usage
from voice.replies.brain import BrainPath
from voice.scenario.scripted import ScriptedDetector, ScriptedTranscriber, voiced_frame
from voice.settings import Settings, with_values

TOKEN = "a-token-for-these-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
LOUDNESS = 8000


class Model:
    """Does what the request's key word says."""

    sees = True

    def __init__(self):
        self.prompts = []

    async def generate(self, prompt):
        self.prompts.append(prompt)
        last = prompt.messages[-1]
        asked = " ".join(ask.text for ask in prompt.asks)
        if last.role == "tool":
            yield f"I hear that {last.text}"
        elif not prompt.asks:
            yield "the comet is late."
        elif "fail" in asked:
            raise ProviderError("The test's model", Fault.SERVER, "it broke")
        elif "delegate" in asked:
            yield ToolCall("call_1", "ask_persona", json.dumps({"persona": "merlin", "task": "Look up."}))
        elif "think" in asked:
            yield Reasoning(text="Hmm.")
            yield "Yes."
        elif "story" in asked:
            yield "[[EMOTION:happy]] This story is endless."
        else:
            yield "Here is the first sentence. "
            await asyncio.sleep(0.1)
            yield "Here is the second."
            yield Usage("test", "test", input_tokens=11, output_tokens=7)


class Voice:
    restarts_intonation = False

    async def speak(self, text):
        seconds = 30 if "endless" in text else 0.06
        yield Audio(np.full(round(seconds * PLAYBACK_RATE), LOUDNESS, np.int16), PLAYBACK_RATE)


def scripted(model):
    return {
        "new_detector": ScriptedDetector,
        "transcriber": ScriptedTranscriber(),
        "path": BrainPath(model),
        "synthesizer": Voice(),
    }


def speech(text):
    """Messages of PCM that the scripted transcriber reads as this text."""
    return [frame.tobytes() for word in text.split() for frame in (*[voiced_frame()] * 3, voiced_frame(word))]


def runs(names):
    return [name for name, _ in groupby(names)]


class Events:
    def __init__(self, response):
        self.response, self._lines = response, response.aiter_lines()

    async def until(self, name, **fields):
        """Return (name, payload) pairs, up to the first that matches."""
        seen = []
        async with asyncio.timeout(15):
            async for line in self._lines:
                if line.startswith("event:"):
                    event = line.removeprefix("event:").strip()
                elif line.startswith("data:"):
                    seen.append((event, payload := json.loads(line.removeprefix("data:").strip())))
                    if event == name and fields.items() <= payload.items():
                        return seen
        raise AssertionError(f"the stream ended with no {name}: {seen}")

    async def rest(self):
        return [line async for line in self._lines if line]


async def until(socket, kind, **fields):
    """Return a socket's messages, up to the first that matches."""
    seen = []
    async with asyncio.timeout(15):
        while not seen or not {"type": kind, **fields}.items() <= seen[-1].items():
            seen.append(json.loads(await socket.recv()))
    return seen


class Client:
    def __init__(self, console, http, model):
        self.console, self.http, self.model = console, http, model

    async def room(self):
        response = await self.http.post("/sessions")
        return f"/sessions/{response.raise_for_status().json()['session_id']}"

    def session(self, path):
        return self.console.sessions.get(path.rpartition("/")[2])

    async def type(self, room, text, **more):
        (await self.http.post(f"{room}/text", json={"text": text, **more})).raise_for_status()

    @asynccontextmanager
    async def events(self, path, headers=None):
        async with self.http.stream("GET", path, headers=headers) as response:
            yield Events(response.raise_for_status())

    def socket(self, path, headers=BEARER, **options):
        url = self.console.url.replace("http", "ws", 1) + path
        return websockets.connect(url, additional_headers=headers, **{"max_queue": None, **options})

    async def say(self, socket, text):
        for chunk in speech(text):
            await socket.send(chunk)


@asynccontextmanager
async def client_of(console, model=None):
    async with httpx.AsyncClient(base_url=console.url, headers=BEARER, timeout=15, verify=False) as http:
        yield Client(console, http, model)


@asynccontextmanager
async def served(settings=None, *, real=False, token=TOKEN, **variables):
    """With `real`, the embedded models hear, think and speak."""
    model = Model()
    with tempfile.TemporaryDirectory() as home:
        environment = Environment({"FLOORKEEPER_HOME": home, "FLOORKEEPER_CONSOLE_TOKEN": token, **variables})
        engines = Engines(
            environment, lambda services: replace(services, **({} if real else scripted(model)))
        )
        if not real:
            engines.language_model = lambda settings: model
        async with (
            serving(environment, with_values(Settings(), settings or {}), engines) as console,
            client_of(console, model) as client,
        ):
            yield client
