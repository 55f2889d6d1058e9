"""Each parser, with what to feed it and what must hold. For the tests and `benchmarks.fuzz`."""

import base64
import copy
import json
import struct
import zlib
from functools import partial

import tomli_w
from hypothesis import strategies as st
from nacl.secret import Aead

from bot.discord_voice.opus import SILENCE, Encoder
from bot.discord_voice.receiver import Listener, Receiver
from bot.discord_voice.rtp import Cipher
from bot.discord_voice.stats import Drop, LinkStats
from bot.personas.cards import read_card
from bot.tuning.files import export_file, import_file
from bot.tuning.layers import PRESET
from tests.fuzz.adapters import ADAPTERS, check_adapter, damage
from tests.fuzz.values import DELETE, ODD, check_text, odd_values, places, splice, splices, spoil
from tests.text.reading import read, read_pieces
from voice.audio.pcm import HEARING_FRAME
from voice.errors import InputError
from voice.floor.wake import WakeMatcher, opens_with_name
from voice.replies.text import Say
from voice.settings import Settings, with_values

_KEY = bytes(range(32))
_OPUS = Encoder(channels=1, bitrate=40_000).encode(bytes(range(240)) * 8)


def _pieced(*pieces, most=30):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=3), max_size=most).map("".join)


def _sealed(flags, sequence, ssrc, extension, body):
    """Anything at all, but under the right key, so that it gets past the transport's check."""
    clear = struct.pack(">BBHII", 0x80 | flags, 120, sequence % 2**16, 0, ssrc) + bytes(4 * (flags & 15))
    clear += struct.pack(">HH", 0xBEDE, extension) if flags & 0x10 else b""
    return clear + Aead(_KEY).encrypt(body, clear, bytes(24)).ciphertext + bytes(4)


_datagrams = st.binary(max_size=40) | st.builds(
    _sealed,
    st.just(0) | st.integers(0, 63),
    st.integers(-20, 20) | st.integers(0, 2**16),
    st.integers(1, 3),
    st.integers(0, 3) | st.just(2**16 - 1),
    st.just(SILENCE) | st.binary(max_size=60) | splices.map(partial(splice, _OPUS)),
)


def check_rtp(arrivals):
    stats, frames, now = LinkStats(), [], 0.0
    listener = Listener(lambda user, frame: frames.append(frame), lambda user: True)
    receiver = Receiver(listener, lambda user, frame: frame, stats)
    receiver.cipher = Cipher(_KEY)
    receiver.bind(1, 101, now)
    for datagram, wait, newcomer in arrivals:
        receiver.feed(datagram, now := now + wait)
        receiver.tick(now)
        if newcomer:
            receiver.bind(2, newcomer, now)
    receiver.tick(now + 10)
    assert receiver.next_deadline() is None
    assert stats.dropped[Drop.LISTENER_FAILED] == 0
    assert stats.decoded + stats.dropped.total() == stats.received
    assert {len(frame) for frame in frames} <= {HEARING_FRAME}


_scripts = _pieced(
    *"[]()<>*_`~|#:\\.!\n ",
    *(
        "[[",
        "]]",
        "TO:",
        "to :",
        "LEASE:",
        "ATOMIC",
        "SOUNDBOARD:",
        "MUSIC:",
        "EMOTION:",
        "[SKIP]",
        "[happy]",
    ),
    *("<think>", "</think>", "```", "https://", "Hello there. ", "İ", "ß", "\u200b", "9" * 40, "y" * 170),
)


def check_directives(text):
    beats = read(text)
    assert beats == read_pieces([text])
    for beat in beats:
        assert not isinstance(beat, Say) or (any(map(str.isalnum, beat.text)) and len(beat.text) <= 300)


_CARD = {
    "spec": "chara_card_v3",
    "data": {
        **dict.fromkeys(("name", "nickname", "description", "mes_example", "creator_notes"), "Mo {{char}}"),
        "character_book": {"entries": [{}]},
    },
}
_macros = _pieced("{{", "}}", "char", "random:", "pick::", ",", "<START>", "<bot>", " ", "\n", "@", "Mo")


def _card_file(place, value, as_png, edits):
    data = json.dumps(spoil(copy.deepcopy(_CARD), place, value)).encode()
    if as_png:
        chunks = (b"tEXtchara\0" + base64.b64encode(data), b"IEND")
        data = b"\x89PNG\r\n\x1a\n" + b"".join(
            struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
            for chunk in chunks
        )
    return splice(data, edits)


def _refusing(check):
    def run(data):
        try:
            check(data)
        except InputError as refusal:
            str(refusal).encode()

    return run


@_refusing
def check_card(data):
    profile = read_card(data, "card").profile
    check_text(profile.name + profile.instructions + profile.about)
    try:
        with_values(Settings(), {"persona.name": profile.name, "persona.instructions": profile.instructions})
    except InputError as error:
        raise AssertionError("a card was taken that cannot be used") from error


_KEYS = [f"{group}.{name}" for group, fields in Settings() for name, _ in fields]
_toml_values = (
    st.sampled_from([value for value in ODD if value not in (None, [None], DELETE)])
    | _pieced(
        "http://", "[", "]", ":", "/", "..", "@", "<#", ">", "1", "²", "-", "e", "UTC", "Europe", "\0", most=6
    )
    | st.dates()
    | st.times()
)


def _settings_file(values, edits):
    nested = {}
    for key, value in values.items():
        group, _, name = key.rpartition(".")
        (nested.setdefault(group, {}) if group else nested)[name] = value
    return splice(tomli_w.dumps(nested).encode(errors="surrogatepass"), edits)


@_refusing
def check_settings(data):
    values = import_file(data, "settings.toml")
    settings = with_values(Settings(), {key: value for key, value in values.items() if key != PRESET})
    again = import_file(export_file(values), "again.toml")
    assert with_values(Settings(), {key: value for key, value in again.items() if key != PRESET}) == settings


_talk = _pieced(
    "Jarvis", "Jar vis", "jarvis's", "hey", "please", "the", "’", "好", "İ", "ﬁ", *" ,.?-", most=12
)


def check_wake(case):
    names, text, partial_ = case
    wake = WakeMatcher([*names, "Jarvis"]).find(text, partial=partial_)
    assert wake is None or (wake.name in (*names, "Jarvis") and len(wake.request) <= len(text))
    assert WakeMatcher([*names, "Jarvis"]).find(f"Jarvis, {text}")
    opens_with_name(text, names)


_maybe = st.just(()) | splices
_arrivals = st.tuples(_datagrams, st.sampled_from([0, 0.02, 0.1, 1.5]), st.sampled_from([0, 0, 0, 101, 102]))
TARGETS = {
    "rtp": (st.lists(_arrivals, max_size=40), check_rtp),
    "directives": (_scripts, check_directives),
    "cards": (st.builds(_card_file, places, odd_values | _macros, st.booleans(), _maybe), check_card),
    "settings": (
        st.builds(
            _settings_file,
            st.dictionaries(st.sampled_from([PRESET, *_KEYS]), _toml_values, max_size=2),
            _maybe,
        ),
        check_settings,
    ),
    "wake": (st.tuples(st.lists(_talk, max_size=2), _talk, st.booleans()), check_wake),
    **{name: (st.lists(damage, min_size=8, max_size=8), partial(check_adapter, name)) for name in ADAPTERS},
}
