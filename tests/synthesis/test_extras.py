"""Piper and Whisper, which the default install lacks."""

import subprocess
import sys

import pytest

from voice.errors import Fault, ProviderError
from voice.providers.synthesis import make_synthesizer
from voice.providers.transcription import make_transcriber
from voice.settings import Settings


@pytest.mark.parametrize(
    ("make", "extra", "module"),
    [(make_synthesizer, "piper", "piper"), (make_transcriber, "whisper", "faster_whisper")],
)
def test_without_the_extra_it_says_how_to_get_it(monkeypatch, make, extra, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ProviderError, match=rf'pip install "\.\[{extra}\]"') as caught:
        make(extra, Settings(), None, None)
    assert caught.value.fault is Fault.UNAVAILABLE


def test_no_extra_is_imported_until_it_is_used():
    code = "import sys, voice.providers.synthesis, voice.providers.transcription; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"piper", "faster_whisper", "openai"} & set(loaded.split())
