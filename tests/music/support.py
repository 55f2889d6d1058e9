"""Audio files to play, servers of our own to fetch them from, and a room with scripted songs."""

import io
import re
import socket
import threading
from contextlib import aclosing
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import av
import numpy as np

from tests.talk import Events, scenario_of
from voice.music.sources.catalogue import Catalogue
from voice.scenario.clock import run_virtually
from voice.scenario.format import Step
from voice.scenario.simulation import play, scripted_services
from voice.settings.music import Music

CODECS = {
    "wav": "pcm_s16le",
    "flac": "flac",
    "mp3": "libmp3lame",
    "ogg": "libopus",
    "mp4": "aac",
    "adts": "aac",
    "webm": "libopus",
    "aiff": "pcm_s16be",
}
SONGS = [
    {"title": "Blue Morning", "artist": "Mara Lind"},
    {"title": "Paper Boats", "artist": "Mara Lind"},
    {"title": "Seven Bridges", "artist": "The Orchard"},
]


def tones(seconds, left=440, right=660, rate=48_000):
    t = np.arange(round(seconds * rate)) / rate
    return (np.stack([np.sin(2 * np.pi * left * t), np.sin(2 * np.pi * right * t)], 1) * 12_000).astype(
        np.int16
    )


def encoded(samples, kind="wav", rate=48_000, **tags):
    out = io.BytesIO()
    with av.open(out, "w", format=kind) as container:
        container.metadata.update(tags)
        stream = container.add_stream(CODECS[kind], rate, layout="stereo")
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "s16", "stereo")
        frame.sample_rate, frame.pts = rate, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return out.getvalue()


def pitch(samples):
    return np.abs(np.fft.rfft(samples * np.hanning(len(samples)))).argmax() * 48_000 / len(samples)


async def played(catalogue, query):
    [song] = await catalogue.find(query)
    async with aclosing(catalogue.stream(song)) as stream:
        return np.concatenate([piece async for piece in stream])


def online(names=None, allowed=("127.0.0.1",), **settings):
    """A catalogue whose resolver knows only these names, and loopback addresses in their usual form."""

    def resolve(host):
        if answer := (names or {}).get(host):
            return answer() if callable(answer) else [answer]
        if re.fullmatch(r"127\.0\.0\.\d", host):
            return [host]
        raise socket.gaierror(host)

    return Catalogue(Music(private_addresses=allowed, **settings), resolve)


class Server(ThreadingHTTPServer):
    """`routes` maps a path to bytes, served with ranges, or to a function of the handler."""

    def __init__(self, address):
        super().__init__((address, 0), _Handler)
        self.routes, self.requests, self.connections = {}, [], 0
        self.port = self.server_address[1]
        self.url = f"http://{address}:{self.port}"
        self.hung_up = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def verify_request(self, request, client_address):
        self.connections += 1
        return True

    def handle_error(self, request, client_address):
        """Listeners hang up whenever they like."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        route = self.server.routes.get(self.path)
        if route is None:
            self.answer(404)
        else:
            route(self) if callable(route) else self.ranged(route)

    do_POST = do_GET

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def ranged(self, data, most=None):
        if "Range" not in self.headers:
            return self.answer(200, data, content_length=len(data))
        start = int(re.fullmatch(r"bytes=(\d+)-", self.headers["Range"])[1])
        if start >= len(data):
            return self.answer(416)
        whole = f"bytes {start}-{len(data) - 1}/{len(data)}"
        return self.answer(206, data[start:][:most], content_length=len(data) - start, content_range=whole)

    def stall(self, body):
        self.answer(200, body)
        self.rfile.read(1)
        self.server.hung_up.set()

    def log_message(self, *_):
        pass


def redirect(to):
    return lambda handler: handler.answer(302, location=to)


def listen(*steps, playing=("blue morning",), commands=(), services=None, prepare=None, **options):
    """`talk`, in a room where `playing` were asked for at the start. A command is (at, control)."""
    scenario = scenario_of(steps, **{"song": SONGS, **options})
    typed = [Step(at=0, who="Ada", play=query) for query in playing]
    typed += [Step(at=at, who="Ada", music=control) for at, control in commands]
    scenario = scenario.model_copy(update={"step": (*typed, *scenario.step)})
    services = replace(scripted_services(scenario), **(services or {}))
    return Events(run_virtually(play(scenario, services, prepare or (lambda room: None))))
