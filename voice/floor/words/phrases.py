"""The English that listeners, interrupters and answerers use, in the spellings of `spelling.py`."""

from voice.floor.words.grammar import Phrases

_CLASSES = {
    "NOISE": "hm um oh haha",
    "ASSENT": """mhm yeah yes okay alright right sure exactly absolutely definitely certainly totally
        indeed precisely quite correct agreed understood gotcha true obviously clearly naturally""",
    "HEDGE": "maybe perhaps probably possibly presumably hopefully",
    "SURPRISE": """wow huh really seriously gosh god golly goodness heavens jeez geez gee jesus christ
        damn dang darn man boy yikes dear blimey crikey shit bummer yuck""",
    "QUALITY": """good great nice cool fine right true correct fair interesting excellent perfect brilliant
        lovely wonderful marvellous marvelous fantastic amazing awesome incredible unbelievable neat sweet
        super terrific beautiful clever smart funny hilarious cute impressive fascinating exciting crazy
        insane wild weird strange odd sad scary terrible awful horrible okay alright reasonable""",
    "VERY": "very really so pretty quite totally absolutely exactly",
    "AUXILIARY": "is was are were do does did have has",
    "PRONOUN": "it you they he she",
    "MOMENT": "second sec moment minute",
    # Alone these say nothing: a start that was given up, or a transcriber's guess at a cough.
    "STRAY": "so i you",
}
STRAY = frozenset(_CLASSES["STRAY"].split())
# These nearly always begin a sentence, so they are empty only if the speaker then gave up.
FALSE_START = Phrases("NOISE|ASSENT|STRAY|well|and|but|or|because|a|the|it|its|that|thats", _CLASSES)

# "Thanks for watching" is what transcribers trained on video make of noise.
_CONTINUERS = """
    NOISE|ASSENT|HEDGE|STRAY|well|sorry; all right; of course; for sure; sure thing; fair enough
    go on; keep going; carry on; you know; thanks; thank you; thanks a lot; thank you very|so much
    thanks for watching; thank you for watching
"""
_UNDERSTANDING = """
    [no] i see|know|agree|understand|bet; i think|guess|suppose|hope so; i guess|suppose; i can imagine
    [i] got it|you|yeah; i get it; i hear you|yeah; you bet; [that] makes sense
    youre right; thats it; there you|we go; me too|neither; same here; [i] dunno
    no yeah|okay|right|sure|exactly|true|absolutely
"""
_APPRECIATION = """
    [VERY|how] QUALITY; thats|sounds [VERY] QUALITY; that is|was|sounds [VERY] QUALITY
    good|fair|great|nice point|idea|one|stuff|deal|call|job; thats a good|fair|great point|idea|one
    [thats] too bad; thats a shame|pity; not bad; good for you; well done; [i] love it|that
    no problem|worries
"""
# Surprise, often in the shape of a question that wants no answer: "Oh, did they?"
_NEWS_MARKS = """
    SURPRISE; oh no|my; my god|gosh|goodness|word; good lord|grief; holy cow|moly|crap|shit
    no way|kidding|doubt|wonder; youre kidding|joking; is that right|so
    oh AUXILIARY PRONOUN; oh PRONOUN do|does|did|are
"""
LISTENER = Phrases(";".join((_CONTINUERS, _UNDERSTANDING, _APPRECIATION, _NEWS_MARKS)), _CLASSES)
# With a question mark these ask the bot to say it again.
NOT_HEARD = Phrases("[NOISE] huh|sorry", _CLASSES)

_LEAD_INS = """
    NOISE|mhm|wow|okay|alright|yeah|yes|no|well|so|but|and|hey|please|just|now|actually|sorry|right
    all right; can|could|would|will you; i said
"""
_STOPS = """
    stop [it|that|this|talking|speaking|there]; stop right there; cancel it|that|this; never mind [that]
    nevermind; shut up; shh; be quiet; forget [about] it; forget that; thats enough; that is enough
"""
_HOLDS = """
    wait [a|one] [MOMENT]; hold on|up|it; hang on; hold|hang on a|one MOMENT; excuse me
    one second|sec|moment; just a MOMENT; give me a|one MOMENT
"""
LEAD_IN = Phrases(_LEAD_INS, _CLASSES)
HOLD = Phrases(_HOLDS, _CLASSES)
TAKEOVER = Phrases(f"{_STOPS}; {_HOLDS}", _CLASSES)
# The last few open ordinary sentences too ("Enough people came"), so they count only on their own.
CANCEL = Phrases(f"{_STOPS}; cancel; enough; quiet; silence; shut it")
AROUND_CANCEL = Phrases(f"{_LEAD_INS}; {_HOLDS}; thanks; thank you; already; then; for now", _CLASSES)

ANSWER = Phrases(
    """
    ASSENT|HEDGE|no|fine|please; all right; of course; for sure; sure thing; why not; no way
    go ahead|on; go for it; [lets] do it; please do|dont; [that] sounds good|great|fine
    not really|now|yet; absolutely|definitely|certainly|HEDGE not; of course not; thats right|fine|correct
    i think|guess|suppose so|not; i dont think so; i do|dont|am|did|didnt|would; it is|isnt
    """,
    _CLASSES,
)
AROUND_ANSWER = Phrases("NOISE; well; thanks; thank you; good|great", _CLASSES)
