"""Transcription by upload, at OpenAI and at ElevenLabs."""

import io
import math
import re
import wave
from dataclasses import dataclass

import numpy as np
from aiohttp import web

from tests.fakes.language_server import Refusal, conform, require
from tests.fakes.speech_server import ElevenLabsServer, FakeSpeechServer
from tests.fakes.transcription_sounds import words_in
from voice.audio.pcm import Audio

LIST_MODELS = ("gpt-transcribe", "gpt-live-transcribe")


@dataclass
class Upload:
    fields: dict
    audio: Audio


def check_hints(fields):
    if fields["model"] in LIST_MODELS:
        require("language" not in fields, "this model takes languages, not language")
    else:
        require(not {"keywords", "languages"} & fields.keys(), "this model takes no lists")
    require(fields.get("languages") != [], "languages is empty")
    require(not re.search(r"[<>\r\n]", "".join(fields.get("keywords", ()))), "invalid keyword")


class FakeOpenAIFiles(FakeSpeechServer):
    """With `compatible`, it takes any model and reports no usage."""

    route = ("POST", "/v1/audio/transcriptions")

    def __init__(self, *troubles, hear=words_in, compatible=False, **options):
        super().__init__(*troubles, **options)
        self.hear, self.compatible, self.uploads = hear, compatible, []

    def load_types(self):
        import openai.types.audio  # noqa: F401

    async def answer(self, http):
        require(http.content_type == "multipart/form-data", "the body must be a form")
        form = await http.post()
        fields = {key.removesuffix("[]"): form.getall(key) if key[-2:] == "[]" else form[key] for key in form}
        file = fields.pop("file")
        _check_request(fields)
        if not self.compatible and fields["model"] not in ("gpt-transcribe", "whisper-1"):
            raise Refusal(f"The model `{fields['model']}` does not exist.", 404, "model_not_found")
        require(file.filename.endswith(".wav"), "Unrecognized file format.")
        with file.file, wave.open(io.BytesIO(file.file.read())) as wav:
            audio = Audio(np.frombuffer(wav.readframes(wav.getnframes()), "<i2"), wav.getframerate())
        require(audio.seconds >= 0.1, "Audio file is too short. Minimum audio length is 0.1 seconds.")
        self.uploads.append(Upload(fields, audio))
        answer = {"text": f" {self.hear(audio)}"}
        if not self.compatible:
            answer["usage"] = {"type": "duration", "seconds": math.ceil(audio.seconds)}
        conform("openai.types.audio:Transcription", answer)
        return web.json_response(answer)


def _check_request(fields):
    # The SDK types the file and its lists in ways that pydantic cannot check, so only names are compared.
    from openai.types.audio.transcription_create_params import TranscriptionCreateParamsNonStreaming

    unknown = fields.keys() - TranscriptionCreateParamsNonStreaming.__annotations__.keys()
    require(not unknown, f"unknown fields: {unknown}")
    require(all(isinstance(fields.get(name, []), list) for name in ("keywords", "languages")), "not an array")
    require(fields.get("response_format", "json") == "json", "this model only answers in json")
    check_hints(fields)


class FakeElevenLabsFiles(ElevenLabsServer):
    route = ("POST", "/v1/speech-to-text")
    method = "elevenlabs.speech_to_text.raw_client:RawSpeechToTextClient.convert"

    def __init__(self, *troubles, hear=words_in, **options):
        super().__init__(*troubles, **options)
        self.hear, self.uploads = hear, []

    async def answer(self, http):
        form = await http.post()
        self.check_fields(form)
        fields = {**form, "keyterms": form.getall("keyterms", [])}
        if fields["model_id"] not in ("scribe_v2", "scribe_v3"):
            raise Refusal(f"'{fields['model_id']}' is not a valid model_id.", 400, "invalid_model_id")
        require(fields.get("file_format") == "pcm_s16le_16", "this fake reads raw samples only")
        for term in fields["keyterms"]:
            fits = 0 < len(term) <= 50 and len(term.split()) <= 5
            require(fits and not re.search(r"[<>{}\[\]\\]", term), "invalid keyterm")
        with fields.pop("file").file as file:
            audio = Audio(np.frombuffer(file.read(), "<i2"), 16_000)
        require(audio.seconds >= 0.1, "Audio is too short.")
        self.uploads.append(Upload(fields, audio))
        tag = "" if fields.get("tag_audio_events") == "false" else " (laughter)"
        answer = {"language_code": "eng", "language_probability": 1, "text": self.hear(audio) + tag}
        answer["words"] = []
        conform("elevenlabs.types:SpeechToTextChunkResponseModel", answer)
        return web.json_response(answer)
