import pytest

from tests.text.reading import said
from voice.replies.text import speakable


def spoken_as(*pairs):
    return pytest.mark.parametrize(("text", "spoken"), pairs)


@spoken_as(
    (
        "**Bold**, *it*, __under__, _a b_, ~~gone~~, `code`, ||hid||.",
        "Bold, it, under, a b, gone, code, hid.",
    ),
    ("**Done.** Next ***one***!", "Done. Next one!"),
    ("**2** or **3**, un*believ*able", "2 or 3, unbelievable"),
    ("## Title\n> Quoted.\n* One.\n  - [x] Two.\n---\n-# Small", "Title Quoted. One. Two. Small"),
    ("| City | Time |\n|:--|--:|\n| Oslo | noon |\n| --- | --- |\n|a|b|", "City, Time Oslo, noon a, b"),
    ("Run:\n```py\nprint('x. y')\n```\nDone. ~~~\nx\n~~~", "Run: Done."),
    ("Look. ```never closed. Ever.", "Look."),
    ("One<br>two <b>three</b><|im_end|>", "One two three"),
    ("这是**重点**。", "这是重点。"),
    (r"A \*star\* here", "A star here"),
)
def test_markdown_is_not_spoken(text, spoken):
    assert " ".join(said(text)) == spoken


@spoken_as(
    ("Done 🎉! Nice👍🏽work 👨‍👩‍👧 🇳🇴 ❤️ :tada: 1️⃣", "Done! Nice work 1"),
    ("Hi <@123>, see <#45> <:cat:678> <a:x:9> <t:1700000000:R> </voice join:1>.", "Hi, see."),
    ("🎉 ... !!! **", ""),
)
def test_emoji_and_discord_markup_are_not_spoken(text, spoken):
    assert " ".join(said(text)) == spoken


@spoken_as(
    ("<think>Hmm. So.</think>Yes.", "Yes."),
    ("Yes. <THINKING>a < b. ```</Thinking> No.", "Yes. No."),
    ("Yes. <think>Never closed. Ever.", "Yes."),
    ("Yes. <thinki", "Yes."),
    ("</think>Yes.", "Yes."),
)
def test_reasoning_is_not_spoken(text, spoken):
    assert " ".join(said(text)) == spoken


@spoken_as(
    ("See https://www.example.com/a_b?id=7#x. Then go.", "See example.com. Then go."),
    ("(At <http://user:pw@docs.example.org:80/x>)", "(At docs.example.org)"),
    ("Try **www.example.com/a**, or example.org/b/c", "Try example.com, or example.org"),
    ("See https://example.com/a_(b).", "See example.com."),
    ("See https://example.com/" + "a1" * 900 + ". Go.", "See example.com. Go."),
    ("Read [the **docs**](https://example.com/a_(b)). ![A cat](c.png)", "Read the docs. A cat"),
    ('A [link](https://example.com "Its title") and [one](never closed.', "A link and one closed."),
    ("看https://example.com/a。好", "看example.com。 好"),
)
def test_a_link_is_spoken_as_its_host_or_label(text, spoken):
    assert " ".join(said(text)) == spoken


@pytest.mark.parametrize(
    "text",
    [
        "It is noon.",
        "Use snake_case_names here.",
        "2 * 3 is 2*3, x*y is not 2**3, and 5 - 1 > 3 < 4.",
        "C# is #1 at ~5 °C, -3 at 10:30:15 & 50% off [sic] <3",
        "-5 is cold — very cold.",
        "Write to ada@example.com and/or wait!",
        "It is .5 mm, in .NET too.",
        "你好。今天很好。",
    ],
)
def test_plain_text_is_unchanged(text):
    assert speakable(text) == text
