"""Text as vectors, from OpenAI's embeddings endpoint or a server that copies it."""

import json
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from voice.providers.protocols import Usage
from voice.providers.web import Endpoint

Vector: TypeAlias = NDArray[np.float32]

# Well inside the 8192 tokens that OpenAI takes.
_MAX_CHARACTERS = 2000


class Embeddings:
    def __init__(self, provider: str, model: str, api_root: str, api_key: str) -> None:
        self.provider, self.model = provider, model
        self._endpoint = Endpoint(provider, f"{api_root}/embeddings", api_key)

    async def embed(self, texts: Sequence[str]) -> tuple[list[Vector], Usage]:
        """Return a vector of length 1 for each text. No text may be empty."""
        inputs = [text[:_MAX_CHARACTERS] for text in texts]
        request = {"model": self.model, "input": inputs, "encoding_format": "float"}
        async with self._endpoint.post(json=request) as response:
            answer = json.loads(await self._endpoint.body(response))
            by_index = {item["index"]: item["embedding"] for item in answer["data"]}
            vectors = np.array([by_index[index] for index in range(len(texts))], np.float32)
            lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
            if not (np.isfinite(lengths).all() and lengths.all()):
                raise ValueError("a vector has no direction")
            tokens = int((answer.get("usage") or {}).get("prompt_tokens", 0))
        return list(vectors / lengths), Usage(self.provider, self.model, input_tokens=tokens)

    async def close(self) -> None:
        await self._endpoint.close()
