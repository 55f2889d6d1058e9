"""The English that listeners, interrupters and answerers use, in the spellings of `spelling.py`."""

from voice.floor.words.grammar import Phrases

_CLASSES = {
    "NOISE": "hm um oh haha",
    "ASSENT": """mhm yeah yes okay alright right sure exactly absolutely definitely certainly totally indeed
        precisely quite correct agreed understood gotcha true obviously clearly naturally""",
    "HEDGE": "maybe perhaps probably possibly",
    "SURPRISE": "wow huh gosh god goodness jeez geez gee jesus christ damn dang man boy yikes dear blimey shit",
    "QUALITY": """good great nice cool fine right true correct fair interesting excellent perfect brilliant lovely
        wonderful fantastic amazing awesome incredible neat sweet super terrific beautiful clever smart funny
        hilarious cute impressive fascinating crazy wild weird strange odd sad terrible awful horrible
        okay alright reasonable""",
    "VERY": "very really so pretty quite totally absolutely",
}

LISTENER = Phrases(
    """
    NOISE|ASSENT|HEDGE|SURPRISE; well; really; seriously; sorry
    all right; of course; for sure; fair enough; sure thing; no way|kidding|doubt|problem|worries
    oh no; [oh] my god|gosh|goodness|word; good lord|grief|heavens; holy cow|moly|crap|shit
    [VERY|how] QUALITY; too bad
    thats [VERY] QUALITY; thats it; thats too bad; that is [VERY] QUALITY
    [that] sounds [VERY] QUALITY; [that] makes sense; good|fair|great|nice point|idea|one|stuff
    thats a good|fair|great point|idea|one
    i see|know|agree|understand; i think|guess|suppose so; [i] got it|you|yeah; you know; there you|we go
    youre right; me too; thanks; thank you; go on; keep going; carry on
    """,
    _CLASSES,
)
# Alone these say nothing: a start that was given up, or a transcriber's guess at a cough.
STRAY = frozenset({"you", "i", "a", "the", "and", "so", "but", "or", "it", "its", "that", "thats"})

_LEAD_IN = "NOISE|mhm|wow|okay|alright|yeah|yes|no|well|so|but|and|hey|please|just|now|actually|sorry|right"
LEAD_IN = Phrases(f"{_LEAD_IN}; all right; can|could|would|will you; i said", _CLASSES)

_CANCELS = """
    stop [it|that|this|talking|speaking|there]; stop right there; cancel [it|that|this]; never mind [that]; nevermind
    shut up|it; shh; be quiet; forget [about] it|that; thats enough; that is enough; enough [already]
"""
_HOLDS = "wait; hold on|up|it; hang on; excuse me; one|a second|sec|moment|minute"
TAKEOVER = Phrases(f"{_CANCELS}; {_HOLDS}")
CANCEL = Phrases(f"{_CANCELS}; quiet; silence")
AROUND_CANCEL = Phrases(
    f"{_LEAD_IN}; {_HOLDS}; all right; can|could|would|will you; i said; thanks; thank you", _CLASSES
)

ANSWER = Phrases(
    """
    mhm|yeah|yes|no|okay|alright|right|sure|exactly|absolutely|definitely|certainly|correct|fine|please|HEDGE
    all right; of course; for sure; sure thing; why not; no way; go ahead|on; go for it; do it; please do|dont
    not really|now|yet; absolutely|definitely|certainly|HEDGE not; of course not; i think|guess|suppose so|not
    i dont think so; i do|dont|am|did|would; [that] sounds good|great|fine; thats right|fine|correct; lets do it
    """,
    _CLASSES,
)
AROUND_ANSWER = Phrases("NOISE; well; thanks; thank you; good|great", _CLASSES)
