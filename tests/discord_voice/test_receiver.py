"""The receive path on a virtual clock."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.discord_voice.e2ee import Group
from bot.discord_voice.jitter import REORDER_SECONDS, JitterBuffer
from bot.discord_voice.opcodes import Message, Op
from bot.discord_voice.opus import SILENCE, Encoder
from bot.discord_voice.receiver import MOST_HELD, Listener, Receiver
from bot.discord_voice.rtp import Cipher
from bot.discord_voice.stats import Drop, LinkStats
from bot.standin.rtp import seal
from tests.discord_voice.rig import is_tone, tone

KEY = bytes(range(32))
ADA, BEN, SSRC = 11, 12, 7


def packets(audio, size=960):
    encoder = Encoder(channels=1, bitrate=32_000, speech=True)
    return [encoder.encode(frame.tobytes(), size) for frame in audio.samples.reshape(-1, size)]


OPUS = packets(tone(440, 10))


class Bench:
    def __init__(self, decrypt=lambda user_id, frame: frame, hears=lambda user_id: True):
        self.stats, self.heard = LinkStats(), []
        self.receiver = Receiver(Listener(self.on_audio, hears), decrypt, self.stats)
        self.receiver.cipher = Cipher(KEY)
        self.receiver.bind(SSRC, ADA, 0)

    def on_audio(self, user_id, frame):
        self.heard.append((user_id, frame))

    def feed(self, sequence, payload=OPUS[0], now=0.0, ssrc=SSRC, **layout):
        self.receiver.feed(seal(KEY, payload, ssrc=ssrc, sequence=sequence, **layout), now)

    @property
    def drops(self):
        return dict(+self.stats.dropped)

    @property
    def samples(self):
        return np.concatenate([frame for _, frame in self.heard])


@pytest.mark.parametrize("extension_words", [None, 0, 1, 2, 3])
@pytest.mark.parametrize("padding", [0, 1, 255])
@pytest.mark.parametrize(("csrcs", "payload_type"), [(0, 120), (2, 0x80 | 120)])
def test_the_payload_is_found_in_every_layout(extension_words, padding, csrcs, payload_type):
    layout = {"extension_words": extension_words, "padding": padding, "csrcs": csrcs}
    datagram = seal(KEY, b"payload", ssrc=SSRC, sequence=9, payload_type=payload_type, **layout)
    assert Cipher(KEY).open(datagram) == (SSRC, 9, b"payload")


def test_video_rtcp_and_echoes_are_counted_quietly(caplog):
    bench = Bench()
    bench.feed(1, payload_type=101)
    for datagram in (struct.pack(">BBH", 0x81, 201, 7) + bytes(48), bytes(8), b""):
        bench.receiver.feed(datagram, 0)
    assert (bench.drops, bench.heard, caplog.text) == ({Drop.NOT_VOICE: 4}, [], "")


@given(st.data())
def test_any_damage_is_one_counted_drop(data):
    bench, datagram = Bench(), bytearray(seal(KEY, OPUS[0], ssrc=SSRC, sequence=1, extension_words=2))
    place = data.draw(st.integers(0, len(datagram) - 1))
    if data.draw(st.booleans()):
        del datagram[place:]
    else:
        datagram[place] ^= data.draw(st.integers(1, 255))
    bench.receiver.feed(bytes(datagram), 0)
    bench.feed(2)
    assert (bench.stats.dropped.total(), len(bench.heard)) == (1, 1)


@given(st.lists(st.tuples(st.integers(0, 2**16 - 1), st.binary(max_size=40)), max_size=20))
def test_no_payload_breaks_the_decoder(stream):
    bench = Bench()
    for sequence, payload in stream:
        bench.feed(sequence, payload)
    bench.receiver.tick(1)
    assert bench.stats.decoded + bench.stats.dropped.total() == len(stream)
    assert Drop.LISTENER_FAILED not in bench.drops
    assert all(len(frame) == 320 for _, frame in bench.heard)


def test_a_padding_only_packet_is_not_a_loss():
    bench = Bench()
    bench.feed(1)
    bench.feed(2, b"", padding=200)
    bench.feed(3)
    assert (len(bench.heard), bench.stats.concealed, bench.drops) == (2, 0, {Drop.PADDING: 1})


def test_bad_opus_is_concealed():
    bench = Bench()
    for sequence, payload in enumerate([OPUS[0], b"\xff", OPUS[1]]):
        bench.feed(sequence, payload)
    assert (len(bench.heard), bench.stats.concealed, bench.drops) == (3, 1, {Drop.BAD_OPUS: 1})


@pytest.mark.parametrize("size", [120, 480, 960, 1920, 2880])
def test_every_packet_length_comes_out_as_20_ms(size):
    bench = Bench()
    for sequence, opus in enumerate(packets(tone(440, 12), size)):
        bench.feed(sequence, opus)
    assert [len(frame) for _, frame in bench.heard] == [320] * 12
    assert is_tone(bench.samples, 16_000, 440)


def test_packets_in_order_wait_for_nothing_across_the_wrap():
    bench = Bench()
    for count, sequence in enumerate(range(65_533, 65_540), 1):
        bench.feed(sequence)
        assert (len(bench.heard), bench.receiver.next_deadline()) == (count, None)


@given(st.integers(0, 2**16 - 1), st.permutations([*range(1, 12), 3, 7]))
def test_any_order_within_the_window_is_put_right(first, order):
    jitter, released = JitterBuffer(), []
    for offset in [0, *order]:
        if jitter.wants(sequence := (first + offset) % 2**16, 0):
            released += jitter.push(sequence, bytes([offset]), 0)
    assert released == [(bytes([offset]), 0) for offset in range(12)]


def test_a_gap_is_given_up_on_the_timer():
    bench = Bench()
    bench.feed(1)
    bench.feed(4, now=0.06)
    deadline = bench.receiver.next_deadline()
    assert deadline == 0.06 + REORDER_SECONDS
    bench.receiver.tick(deadline - 0.001)
    assert len(bench.heard) == 1
    bench.receiver.tick(deadline)
    bench.feed(2, now=deadline)
    assert (len(bench.heard), bench.stats.concealed, bench.drops) == (4, 2, {Drop.LATE: 1})


def test_a_long_gap_is_not_filled_with_guesses():
    bench = Bench()
    bench.feed(1)
    bench.feed(5000)
    bench.receiver.tick(1)
    assert bench.stats.concealed == 5


@pytest.mark.parametrize(("restart", "now"), [(100, 0.02), (4990, 2.0)])
def test_a_sender_may_begin_counting_afresh(restart, now):
    bench = Bench()
    bench.feed(5000)
    bench.feed(restart, now=now)
    bench.feed(restart + 1, now=now)
    assert (len(bench.heard), bench.stats.concealed) == (3, 0)


def test_error_correction_recovers_what_no_guess_could():
    audio = tone(200, 20)
    audio.samples[10 * 960 :] = tone(600, 10).samples  # the pitch changes in the packet that is lost
    bench = Bench()
    for sequence, opus in enumerate(packets(audio)):
        if sequence != 10:
            bench.feed(sequence, opus)
    bench.receiver.tick(1)
    spectrum = np.abs(np.fft.rfft(bench.heard[10][1][160:]))  # bins of 100 Hz
    assert spectrum[6] > 3 * spectrum[2]


def test_an_unknown_sender_is_held_for_two_seconds():
    bench = Bench()
    bench.feed(1, ssrc=8, now=0)
    bench.feed(2, ssrc=8, now=1)
    assert bench.receiver.next_deadline() == 2
    bench.receiver.bind(8, BEN, 2.5)
    assert ([user for user, _ in bench.heard], bench.drops) == ([BEN], {Drop.UNKNOWN_SENDER: 1})


def test_holding_is_bounded():
    bench = Bench()
    for sequence in range(MOST_HELD + 3):
        bench.feed(sequence, ssrc=8)
    assert bench.drops == {Drop.UNKNOWN_SENDER: 3}


def test_a_rebound_ssrc_starts_a_new_stream():
    bench = Bench()
    bench.feed(50)
    bench.receiver.bind(SSRC, BEN, 0)
    bench.feed(40)
    assert [user for user, _ in bench.heard] == [ADA, BEN]
    assert np.array_equal(bench.heard[0][1], bench.heard[1][1])  # as only a fresh decoder would give


def test_a_leavers_stragglers_are_not_given_to_the_next_owner_of_the_ssrc():
    bench = Bench()
    bench.receiver.forget(ADA, 0)
    bench.feed(50, SILENCE, now=0.01)
    bench.receiver.bind(SSRC, BEN, 0.5)
    bench.feed(40, now=0.5)
    assert ([user for user, _ in bench.heard], bench.stats.decoded) == ([BEN], 1)
    assert bench.drops == {Drop.UNKNOWN_SENDER: 1}


@pytest.mark.parametrize("frame", [OPUS[0], OPUS[0] + bytes(9) + b"\x0c\xfa\xfa"], ids=["plain", "wrong key"])
def test_in_an_encrypted_call_only_silence_passes_undecrypted(frame):
    group = Group(1, lambda: 2, set)
    group.handle(Message(Op.SESSION_DESCRIPTION, {"dave_protocol_version": 1}))
    bench = Bench(group.decrypt)
    bench.feed(1, SILENCE)
    bench.feed(2, frame)
    bench.receiver.tick(2)
    assert (len(bench.heard), bench.samples.any(), bench.drops) == (1, False, {Drop.UNDECRYPTABLE: 1})
    assert group.encrypt(OPUS[0]) is None


def test_a_whole_utterance_that_beats_its_key_is_not_overtaken_by_its_silence():
    keys = []
    bench = Bench(lambda user_id, frame: frame if keys or frame == SILENCE else None)
    for sequence, payload in enumerate(OPUS + [SILENCE] * 5):
        bench.feed(sequence, payload)
    keys.append("arrived")
    bench.receiver.retry(0.5)
    assert (len(bench.heard), bench.drops) == (15, {})
    assert is_tone(bench.samples[:3200], 16_000, 440)


def test_a_failing_listener_does_not_end_listening(caplog):
    class Clumsy(Bench):
        def on_audio(self, user_id, frame):
            raise RuntimeError("dropped it")

    for bench in (Clumsy(), Bench(hears=lambda user_id: 1 / 0)):
        for sequence in range(20):
            bench.feed(sequence)
        assert bench.drops == {Drop.LISTENER_FAILED: 20}
    assert len(caplog.records) == 2 * 5
