"""Requests to remember, recall and forget. They are read from the words as said, which a fact must keep."""

import re

from voice.providers.builtin.intent import Intent, call

_MAX_REQUEST = 400
_COURTESY = r"(?:(?:hey|okay|ok|so|oh|and|also|now|please|(?:can|could|will|would) you)\W+)*"
_REMEMBER = re.compile(
    r"(?:remember|don't forget|do not forget|keep in mind|note)"
    r"(?P<shared>,? for (?:everyone|everybody|us|all of us|the server))?"
    r"(?:,? that |[,:] |,? (?=(?:my|our|i|we)\b))(?P<text>.+)",
    re.IGNORECASE,
)
_RECALL = re.compile(
    r"what (?:do you (?:remember|know(?= about me$))|did (?:i|we) (?:say|tell you))(?: about (?P<a>.+))?"
    r"|do you remember (?P<b>.+)|(?:what|when|where|who)(?:'s| is| was| are) (?P<c>(?:my|our) .+)",
    re.IGNORECASE,
)
_FORGET = re.compile(
    r"forget (?:that |about |what i (?:said|told you) about |(?=(?:my|our|everything)\b))(?P<about>.+)",
    re.IGNORECASE,
)


def memory_request(text: str) -> Intent | None:
    if len(text) > _MAX_REQUEST:
        return None
    words = re.sub(rf"^\W*{_COURTESY}", "", text.replace("’", "'"), flags=re.IGNORECASE)
    words = re.sub(r",? please$", "", words.rstrip(" .?!"), flags=re.IGNORECASE)
    if match := _REMEMBER.fullmatch(words):
        shared = match["shared"] or re.match(r"(?:our|we)\b", match["text"], re.IGNORECASE)
        return call("remember", text=match["text"], shared=bool(shared))
    if match := _RECALL.fullmatch(words):
        return call("recall", about=match["a"] or match["b"] or match["c"] or "")
    match = _FORGET.fullmatch(words)
    return call("forget", about=match["about"]) if match else None
