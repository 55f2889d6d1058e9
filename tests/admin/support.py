import base64
import json
import struct
import zlib

from voice.providers.protocols import Usage
from voice.replies.brain import BrainPath

CARD = {
    "spec": "chara_card_v2",
    "spec_version": "2.0",
    "data": {"name": "Zoë", "description": "{{char}} sells crêpes to {{user}}.", "personality": "Dry."},
}
# Recall's deadline is not what these tests are about, and a busy machine would miss it.
PATIENT = {"memory.recall_seconds": 15, "context.load_seconds": 15}


def png(**cards):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    texts = [
        name.encode() + b"\0" + base64.b64encode(json.dumps(card).encode()) for name, card in cards.items()
    ]
    head = chunk(b"IHDR", struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0)) + chunk(
        b"IDAT", zlib.compress(b"\0\0")
    )
    return (
        b"\x89PNG\r\n\x1a\n" + head + b"".join(chunk(b"tEXt", text) for text in texts) + chunk(b"IEND", b"")
    )


class Model:
    """Keeps each prompt as text, and uses 100 tokens on each."""

    def __init__(self, answer=lambda prompt: "Okay."):
        self.answer, self.prompts = answer, []
        self.services = {"path": BrainPath(self)}

    async def generate(self, prompt):
        self.prompts.append("\n".join([prompt.instructions, *(message.text for message in prompt.messages)]))
        yield Usage("Lab", "m1", input_tokens=90, output_tokens=10)
        yield self.answer(self.prompts[-1])
