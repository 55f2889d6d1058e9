"""What one server and model accept. No server publishes that, so it is learned from their refusals."""

import re
from dataclasses import dataclass, replace

# Thinking counts against the token limit, which would otherwise run out before the first word.
_REASONING_TOKENS = 4096
_REFUSES = re.compile(r"support|require|unknown|unrecognized|unexpected|extra|not (?:allowed|permitted)")
_PICTURES = re.compile(r"image|vision|multi-?modal")


def refuses_images(refusal: str) -> bool:
    refusal = refusal.lower()
    return bool(_PICTURES.search(refusal) and (_REFUSES.search(refusal) or "not a multi" in refusal))


@dataclass(frozen=True, slots=True)
class Dialect:
    efforts: tuple[str, ...]
    """The reasoning efforts still to try, least first. An empty one is left out of the request."""
    thinks: bool = False
    """Whether the model has been seen to reason, whatever it was asked."""
    tools: bool = True
    system_role: bool = True
    stream_options: bool = True
    limit_field: str = "max_tokens"

    @property
    def effort(self) -> str:
        return self.efforts[0]

    def token_limit(self, spoken_tokens: int) -> int:
        reasons = self.thinks or self.effort not in ("", "none")
        return spoken_tokens + (_REASONING_TOKENS if reasons else 0)

    def after(self, refusal: str) -> "Dialect | None":
        """Return what to try next, or None if the refusal is about nothing that can be given up."""
        refusal = refusal.lower()
        if len(self.efforts) > 1 and re.search("effort|reasoning|thinking", refusal):
            return replace(self, efforts=self.efforts[1:])
        if self.stream_options and re.search("stream_options|include_usage", refusal):
            return replace(self, stream_options=False)
        if not _REFUSES.search(refusal):
            return None
        if self.limit_field == "max_tokens" and "max_completion_tokens" in refusal:
            return replace(self, limit_field="max_completion_tokens")
        if self.tools and re.search(r"\btools\b|\btool[ _](?:choice|use\b(?! ?id)|calling)", refusal):
            return replace(self, tools=False)
        if self.system_role and re.search(r"system (?:role|message|prompt)", refusal):
            return replace(self, system_role=False)
        return None
