"""Memory and CPU over an hour of internet radio: `python -m benchmarks.long_stream [MINUTES]`. Linux only.

A loopback server sends an endless MP3. A real room fetches, decodes and mixes it, and a thread takes the
frames and encodes them as the sender does, but as fast as they come.
"""

import asyncio
import io
import os
import sys
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import av
import numpy as np

from bot.discord_voice.opus import Encoder
from bot.discord_voice.sender import BITRATE
from voice.audio.mixer import Mixer
from voice.audio.pcm import FRAME_SECONDS
from voice.hosted import HostedRoom
from voice.music.sources.catalogue import Catalogue
from voice.scenario.format import Scenario
from voice.scenario.simulation import scripted_services
from voice.settings import Settings
from voice.settings.music import Music


def programme() -> bytes:
    out, noise = io.BytesIO(), np.random.default_rng(0).normal(0, 3000, (1, 2 * 441_000))
    with av.open(out, "w", format="mp3", options={"id3v2_version": "0", "write_xing": "0"}) as container:
        stream = container.add_stream("libmp3lame", 44_100, layout="stereo")
        frame = av.AudioFrame.from_ndarray(noise.astype(np.int16), "s16", "stereo")
        frame.sample_rate = 44_100
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return out.getvalue()


class Station(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response_only(200)
        self.send_header("icy-name", "Loopback")
        self.end_headers()
        with suppress(OSError):
            while True:
                self.wfile.write(PROGRAMME)


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def listen(mixer: Mixer, minutes: int) -> None:
    encoder, began = Encoder(channels=2, bitrate=BITRATE), time.process_time()
    for minute in range(1, minutes + 1):
        for _ in range(round(60 / FRAME_SECONDS)):
            while (frame := mixer.read()) is None:
                if not mixer.wait(15):
                    raise SystemExit("The stream stopped.")
            encoder.encode(frame)
        if minute == 1 or minute % 10 == 0:
            print(f"minute {minute:3}: {resident_megabytes():.1f} MB resident")
    print(f"CPU: {(time.process_time() - began) / (minutes * 60):.1%} of one core in real time")


async def main(minutes: int) -> None:
    server = ThreadingHTTPServer(("127.0.0.1", 0), Station)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    room = HostedRoom(Settings(), scripted_services(Scenario(people=(), seconds=1)))
    room.offer_music(Catalogue(Music(private_addresses=("127.0.0.1",))))
    assert room.music
    await room.music.request(f"http://127.0.0.1:{server.server_port}/", None, "now")
    await asyncio.to_thread(listen, room.mixer, minutes)
    await room.close()


if __name__ == "__main__":
    PROGRAMME = programme()
    asyncio.run(main(int(sys.argv[1]) if len(sys.argv) > 1 else 60))
