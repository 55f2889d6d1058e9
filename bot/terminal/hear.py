"""`floorkeeper hear`."""

import asyncio
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from bot.terminal.exits import BAD_INPUT, SUCCESS
from bot.terminal.loading import load_environment
from voice.audio.files import read_audio
from voice.audio.pcm import HEARING_RATE
from voice.capture.recordings import hear_recording
from voice.errors import InputError
from voice.providers.embedded.detectors import detector_factory
from voice.providers.embedded.transcribers import embedded_transcriber


def hear(files: Sequence[Path], *, as_json: bool) -> int:
    """Return the exit code. A file that cannot be read does not stop the others."""
    settings, code = load_environment().settings(), SUCCESS
    new_detector = detector_factory(settings.capture.detector)
    for path in files:
        try:
            audio = read_audio(path, HEARING_RATE)
        except InputError as error:
            print(error, file=sys.stderr)
            code = BAD_INPUT
            continue
        hearing = hear_recording(
            audio, detector=new_detector(), transcriber=embedded_transcriber(), settings=settings
        )
        heard = asyncio.run(hearing)
        if as_json:
            print(json.dumps({"file": str(path), "text": heard.text, "addressed": heard.addressed}))
        else:
            words = f'"{heard.text}"' if heard.text else "no speech"
            print(f"{path}: {words} ({'addressed' if heard.addressed else 'not addressed'})")
    return code
