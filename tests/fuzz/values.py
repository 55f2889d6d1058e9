"""Values that parsers trip on, and ways to spoil what was well formed."""

from hypothesis import strategies as st

SURROGATE = "\ud83d"
"""Half an emoji. JSON can spell it; UTF-8, and so every log, database and request, cannot."""
ODD = [
    *(None, True, 0, -1, 7, 1.5, 10**30, 10**400, float("nan"), float("inf")),
    *("", " ", "7", "x", "\0", f"a{SURROGATE}", "A" * 300),
    *([], [None], ["x"], [1], [[]], [{}], {}, {"x": 1}),
]
DELETE = "<delete>"
odd_values = st.sampled_from([DELETE, *ODD])
places = st.sampled_from(range(360))


def _slots(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in list(keys)[:20]:
        yield value, key
        yield from _slots(value[key])


def spoil(document, place, value):
    """Replace one of the document's values, or the whole. A `place` that is text means each key so named."""
    root = [document]
    slots = list(_slots(root))
    named = [slot for slot in slots if slot[1] == place]
    for holder, key in named if isinstance(place, str) else [slots[place % len(slots)]]:
        if value == DELETE:
            del holder[key]
        else:
            holder[key] = value
    return root[0] if root else {}


splices = st.lists(st.tuples(places, st.integers(0, 8), st.binary(max_size=8)), max_size=3)


def splice(data, edits):
    for place, cut, put in edits:
        at = place % (len(data) + 1)
        data = data[:at] + put + data[at + cut :]
    return data


def check_text(text):
    assert isinstance(text, str), text
    assert b"\0" not in text.encode()
