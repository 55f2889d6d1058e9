import pytest
from hypothesis import given
from hypothesis import strategies as st

from voice.floor.words import Overlap, is_plain_cancel, is_short_answer, judge_overlap


def cases(texts):
    return pytest.mark.parametrize("text", [text.strip() for text in texts.split("|")])


def partial_verdicts(text):
    words = text.split()
    return [judge_overlap(" ".join(words[:count]), partial=True) for count in range(1, len(words) + 1)]


@cases(
    """|[laughter]|Mm-hmm, right.|mhm|Mmhmm.|uh-huh|uh huh|um-hum|O_K|O.K.|'kay|mkay|hmmm|M.|Aha|You
    |Huh.|Ha ha ha.|hahaha|Hehe|ho-ho|y- yeah|th yeah|yeah right|Oh, I see.|that's true|Wow!|Whoa
    |Yep yep|All right.|Oh really?|Oh, did they?|oh my goodness|That makes sense.|fair enough|Oh no.
    |no kidding|That's so cool.|I think so|Thank you for watching!|Thank you very much.|okay so
    |Got it.|Go on."""
)
def test_a_listener_never_claims_the_floor(text):
    assert set(partial_verdicts(text)) <= {Overlap.LISTENING, Overlap.UNCLEAR}
    assert judge_overlap(text, partial=False) is Overlap.LISTENING


@cases(
    """No, the other one|No.|no|Nope.|No no no|Uh-uh.|What?|Why?|Huh?|Sorry?|Pardon?|Louder|Tokyo|B.
    |Two.|And you?|I can't wait|don't stop|That's not right.|That's wrong.
    |Yeah, but what about Friday?|Right now.|Of|We'll see|Enough people came.
    |A second option is better|Is that so hard?|Really bad idea.|等一下|Hold my beer|How?"""
)
def test_real_words_claim_it(text):
    assert judge_overlap(text, partial=False) is Overlap.CLAIM


@cases(
    """Wait|wait, what time is it?|Stop.|Um, hold on|Oh no no, hang on a second|never mind|Shut up!
    |Okay okay stop|Can you stop?|Excuse me|Just a moment|one sec|Shhh|stop the music|Wait-
    |That's enough."""
)
def test_takeovers(text):
    assert judge_overlap(text, partial=True) is Overlap.TAKEOVER
    assert judge_overlap(text, partial=False) is Overlap.TAKEOVER


@cases("I|oh I|that's|That's very|no|makes|you|yeah of")
def test_a_partial_waits_while_it_could_become_a_listener_phrase(text):
    assert judge_overlap(text, partial=True) is Overlap.UNCLEAR


@cases("What|Can|But|I want|No, the|yeah we|that's not")
def test_a_partial_claims_at_the_first_word_that_could_not(text):
    *before, last = partial_verdicts(text)
    assert last is Overlap.CLAIM
    assert Overlap.CLAIM not in before


@cases("But|Yeah, and|The.|Um, it's")
def test_a_start_that_was_given_up_is_no_claim(text):
    assert judge_overlap(text, partial=False) is Overlap.LISTENING


@cases(
    """stop|Okay, stop.|stop it please|Never mind.|nevermind|shut up|That’s enough!|cancel that
    |wait, stop|Enough.|Stop, stop, stop!|No, stop talking, thanks.|Could you please be quiet?
    |Oh, forget it.|Hold on, never mind."""
)
def test_plain_cancels(text):
    assert is_plain_cancel(text)
    assert judge_overlap(text, partial=False) is Overlap.TAKEOVER


@cases(
    """|stop the music|stop the timer|wait|hold on|okay|please|no|don't stop|Stop, what time is it?
    |cancel my alarm"""
)
def test_not_plain_cancels(text):
    assert not is_plain_cancel(text)


@cases(
    """yes|Yeah.|no|Sure!|okay|mm-hmm|uh-uh|yes please|No, thank you.|Um, yeah.|Of course not.
    |not really|Go ahead"""
)
def test_short_answers(text):
    assert is_short_answer(text)


@cases("|ha ha ha|wow|um|Hmm.|You|Thank you.|yes but why|No, the other one|Tokyo")
def test_not_short_answers(text):
    assert not is_short_answer(text)


@given(
    st.text()
    | st.lists(st.sampled_from(["oh", "i", "no", "that's", "very", "y-", "stop", "of"])).map(" ".join)
)
def test_settled_words_always_get_a_verdict(text):
    verdict = judge_overlap(text, partial=False)
    assert verdict is not Overlap.UNCLEAR
    assert verdict is Overlap.TAKEOVER or not is_plain_cancel(text)
