"""Every setting, with its default and the reason for it."""

from typing import Literal

from voice.settings.console import Console
from voice.settings.fields import Group, Language, Name, Reference, TimeZone, Url, seconds, setting
from voice.settings.hosting import Access, Limits, Memory
from voice.settings.music import Music
from voice.settings.process import Process


class Persona(Group):
    name: Name = setting("Jarvis", "What the bot is called.")
    instructions: str = setting(
        "You are good company: warm, quick and to the point.", "Who the bot is.", max_length=8000
    )


class Wake(Group):
    words: tuple[Name, ...] = setting(
        (), "Names that address the bot. Empty means persona.name. Its nickname counts too.", max_length=10
    )
    required: Literal["auto", "always", "never"] = setting(
        "auto", "When the name is needed. auto means once two people are present."
    )
    followup_seconds: float = seconds(10, "How long after a reply its asker may go on without the name.")
    chime: bool = setting(True, "Whether the name alone gets a soft chime.")


class Capture(Group):
    detector: Literal["silero", "webrtc"] = setting(
        "silero", "The speech detector. webrtc is cheaper, but takes keyboards for speech.", operator=True
    )
    preroll_seconds: float = seconds(0.3, "Audio kept from before speech is noticed: soft onsets.", most=2)
    confirm_seconds: float = seconds(0.06, "Speech needed to open a capture; less than any word.", most=1)
    pause_seconds: float = seconds(
        0.1, "Silence that starts transcription; longer than a stop consonant.", least=0.04, most=2
    )
    chunk_seconds: float = seconds(8, "Longest audio transcribed at once.", least=2, most=30)
    transcript_seconds: float = seconds(10, "How long a turn waits for its transcript.", least=1)


class Transcription(Group):
    provider: Literal[
        "auto",
        "embedded",
        "openai_realtime",
        "openai",
        "openai_compatible",
        "elevenlabs",
        "whisper",
        "plugin",
    ] = setting("auto", "What turns speech into text. auto goes by the addresses and API keys that are set.")
    model: str = setting("", "The service's model. Empty means the provider's default.", max_length=200)
    base_url: Url = setting("", "The transcription server, such as http://localhost:8000/v1.", operator=True)
    whisper_folder: str = setting("", "The folder of the model that whisper uses.", operator=True)
    language: Language = setting("", "The language spoken, such as de. Empty lets the model find out.")
    sessions: Literal["per_person", "shared"] = setting(
        "per_person", "Whether openai_realtime opens a socket for each person, or one for the room."
    )
    local_first: bool = setting(True, "Keep speech on this machine until it is known to be for the bot.")
    fallback: Literal["embedded", "openai_realtime", "openai", "elevenlabs", "whisper", "none"] = setting(
        "embedded", "What listens when the provider fails. The embedded transcriber stands behind it."
    )


class Turn(Group):
    finished_seconds: float = seconds(0.3, "Silence that ends a turn that looks finished.", most=10)
    unsure_seconds: float = seconds(0.8, "Silence that ends a turn that may be finished.", most=10)
    unfinished_seconds: float = seconds(1.5, "Silence that ends a turn left on 'and' or 'um'.", most=10)
    max_seconds: float = seconds(120, "Unbroken speech after which a turn ends anyway.", least=5)
    speculate: bool = setting(True, "Start the model at the first pause, to answer sooner.")
    hold_seconds: float = seconds(10, "Longest that a turn waits for other people to stop talking.")


class Admission(Group):
    mode: Literal["generation_decides", "classifier_gate"] = setting(
        "generation_decides", "Who judges a turn when no name is needed: the model, or a classifier first."
    )
    classifier_seconds: float = seconds(3, "After this, only addressed turns are admitted.", least=0.1)


class Deferral(Group):
    size: int = setting(8, "Turns that can wait for the floor.", ge=1, le=50)
    merge: int = setting(5, "Waiting turns answered together.", ge=1, le=20)
    expiry_seconds: float = seconds(60, "After this, a waiting turn is too old to answer.", least=1)
    patience_seconds: float = seconds(3, "Longest that others' talk delays a waiting request.")


class Interruption(Group):
    mode: Literal["speaker", "anyone", "none"] = setting("speaker", "Who may talk over a reply.")
    yield_seconds: float = seconds(0.12, "Speech that lowers the bot's volume.", most=5)
    yield_volume: float = setting(0.3, "The lowered volume, from 0 to 1.", ge=0, le=1)
    probe_seconds: float = seconds(0.7, "Overlap after which its words are asked for.", least=0.2, most=5)
    first_probe_seconds: float = seconds(
        0.2, "The same, for someone who may talk over the reply: about one 'wait'.", least=0.1, most=5
    )
    classifier: bool = setting(
        False, "Let the language model judge other people's overlap. It then sees talk not meant for it."
    )
    classifier_seconds: float = seconds(0.9, "After this, the overlap is ignored.", least=0.1, most=10)
    burst_gap_seconds: float = seconds(0.36, "Silence that closes a burst of overlap.", most=5)
    burst_seconds: float = seconds(1.5, "Longest burst of overlap judged at once.", most=10)
    answer_seconds: float = seconds(1, "The end of a question over which 'yes' is an answer.", most=10)
    echo_seconds: float = seconds(
        2, "How long after a reply its words may come back as echo. 0 turns the check off.", most=10
    )


class Lease(Group):
    assertive_before_seconds: float = seconds(1.2, "An assertive reply's shield before audio.", most=10)
    assertive_after_seconds: float = seconds(2, "An assertive reply's shield from first audio.", most=30)
    atomic_before_seconds: float = seconds(2.4, "An atomic reply's shield before audio.", most=10)
    atomic_after_seconds: float = seconds(4, "An atomic reply's shield from first audio.", most=30)


class Context(Group):
    overheard_seconds: float = seconds(60, "How long unaddressed talk is kept in memory. 0 turns it off.")
    history_characters: int = setting(12_000, "Conversation sent to the model.", ge=500, le=400_000)
    load_seconds: float = seconds(2.4, "After this, a reply goes on without slow context.", most=15)
    timezone: TimeZone = setting("", "The room's time zone. Empty means this machine's.")


class Greetings(Group):
    enabled: bool = setting(False, "Let arrivals, departures and sound effects make the bot speak.")


class Reply(Group):
    path: Literal["brain", "bridge", "native"] = setting(
        "brain",
        "Who answers: a language model, a realtime model that reads transcripts, or one that listens.",
    )
    timeout_seconds: float = seconds(20, "A reply with no audio after this fails.", least=1)
    fallback_seconds: float = seconds(
        1.8, "Silence from a provider before its fallback is asked too. A slow one gets twice its usual time."
    )
    max_tokens: int = setting(400, "Longest answer; about two minutes of speech.", ge=16, le=4096)
    emotions: bool = setting(False, "Have a language model mark its mood, for an avatar. It is never spoken.")


class Brain(Group):
    provider: Literal["auto", "builtin", "openai", "openai_compatible", "anthropic", "plugin"] = setting(
        "auto", "The language model. auto goes by brain.base_url and the API keys that are set."
    )
    model: str = setting("", "The model's name. Empty means the provider's default.", max_length=200)
    base_url: Url = setting("", "The model server, such as http://localhost:11434/v1.", operator=True)
    effort: str = setting("", "Reasoning effort. Empty means the least that the model takes.", max_length=20)
    fallback: Literal["builtin", "openai", "anthropic", "none"] = setting(
        "builtin", "What answers when the model fails. The built-in brain stands behind it."
    )


class Realtime(Group):
    provider: Literal["auto", "openai", "xai", "gemini", "minicpm"] = setting(
        "auto", "The model of the bridge and native paths. auto goes by the API keys that are set."
    )
    model: str = setting("", "The model's name. Empty means the provider's default.", max_length=200)
    voice: str = setting("", "The voice. Empty means the provider's default.", max_length=200)
    base_url: Url = setting("", "The socket's address, for a proxy or a self-hosted model.", operator=True)
    connect_seconds: float = seconds(10, "Connecting is given up after this.", least=0.1, most=60)
    close_seconds: float = seconds(1.5, "Closing is given up after this.", least=0.1, most=10)
    silence_seconds: float = seconds(5.2, "A response with no audio after this is retried.", least=0.1)
    refresh_seconds: float = seconds(0.22, "Changes to instructions are gathered for this long.", most=10)


class Tools(Group):
    enabled: bool = setting(True, "Offer the model tools: time, arithmetic, dice, timers.")
    rounds: int = setting(4, "Rounds of tool calls in one reply.", ge=1, le=16)
    timeout_seconds: float = seconds(15, "A tool call is given up after this.", least=0.1)
    delegation_depth: int = setting(2, "How far personas may hand a task on. 0 turns it off.", ge=0, le=4)
    mcp_file: str = setting("", "A JSON file of MCP servers whose tools the model may use.", operator=True)
    holding_seconds: float = seconds(2, "Silence from a tool or reasoning that gets a holding phrase.")
    holding_phrase: str = setting("One moment.", "Said once while waiting. Empty for none.", max_length=80)


class Speech(Group):
    provider: Literal[
        "auto", "embedded", "elevenlabs", "openai", "openai_realtime", "openai_compatible", "piper", "plugin"
    ] = setting("auto", "What speaks the replies. auto goes by the addresses and API keys that are set.")
    model: str = setting("", "The service's model. Empty means the provider's default.", max_length=200)
    base_url: Url = setting("", "The speech server, such as http://localhost:8880/v1.", operator=True)
    piper_file: str = setting("", "The .onnx file of the voice that piper uses.", operator=True)
    fallback: Literal["embedded", "openai", "openai_realtime", "piper", "none"] = setting(
        "embedded", "What speaks when the provider fails. The embedded voice stands behind it."
    )
    voice: str = setting("", "The voice. Empty means the provider's default.", max_length=200)
    ahead: int = setting(3, "Chunks synthesised at once.", ge=1, le=5)
    run_on_characters: int = setting(300, "Where a run-on sentence is broken.", ge=40, le=2000)
    buffer_high_seconds: float = seconds(3, "Buffered audio that pauses synthesis.", least=0.5)
    buffer_low_seconds: float = seconds(1.5, "Buffered audio that resumes it.")
    timeout_seconds: float = seconds(15, "Synthesis that is silent for this long has failed.", least=1)


class Sight(Group):
    interval_seconds: float = seconds(15, "Least time between two looks at a camera or screen.", least=1)
    looks_per_call: int = setting(
        120, "Most looks in one call; each is a model request. 0 means none.", ge=0, le=10_000
    )
    expiry_seconds: float = seconds(10, "How long a note outlasts the last frame.", least=1)


class Call(Group):
    idle_seconds: float = seconds(300, "Leave after this long with no speech. 0 means never.", most=86_400)
    drain_seconds: float = seconds(10, "How long a pause waits for the reply to finish before cutting it.")
    max_concurrent: int = setting(
        0, "Calls at once; more wait in line. 0 means no limit.", operator=True, ge=0
    )
    recording_minutes: int = setting(120, "A recording stops after this.", operator=True, ge=1, le=720)
    alone_seconds: float = seconds(5, "Leave after this long alone; allows for a quick reconnect.")
    captions: bool = setting(False, "Post each request and its answer in the text channel.")
    auto_join: Reference = setting(
        "", "A voice channel that the bot joins when someone does.", scope="server"
    )


class Settings(Group):
    persona: Persona = Persona()
    wake: Wake = Wake()
    capture: Capture = Capture()
    transcription: Transcription = Transcription()
    turn: Turn = Turn()
    admission: Admission = Admission()
    deferral: Deferral = Deferral()
    interruption: Interruption = Interruption()
    lease: Lease = Lease()
    context: Context = Context()
    greetings: Greetings = Greetings()
    reply: Reply = Reply()
    brain: Brain = Brain()
    realtime: Realtime = Realtime()
    tools: Tools = Tools()
    speech: Speech = Speech()
    sight: Sight = Sight()
    music: Music = Music()
    call: Call = Call()
    memory: Memory = Memory()
    access: Access = Access()
    limits: Limits = Limits()
    console: Console = Console()
    process: Process = Process()

    @property
    def wake_words(self) -> tuple[str, ...]:
        return self.wake.words or (self.persona.name,)
