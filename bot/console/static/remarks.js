// The floor's decisions in words: a short label for the lane, and a sentence for the log.

const reasons = await (await fetch("static/reasons.json")).json();

const remark = (tone, label, text) => ({ tone, label, text });
const names = (record) => [record.who].flat().join(" and ");

function verdict(tone, opening, { reason }, advise = false) {
  const { words = reason.replaceAll("_", " "), setting } = reasons[reason] ?? {};
  const advice = advise && setting ? `; see ${setting}` : "";
  return remark(tone, reason.replaceAll("_", " "), `${opening}: ${words} (${reason}${advice})`);
}

function admission(record) {
  if (record.allowed) return verdict("good", `Admitted ${names(record)}`, record);
  if (record.reason === "bot_turn_open") return null; // turn_deferred follows.
  if (record.reason === "missing_transcript" && record.text) return null; // An arrival, not speech.
  return verdict("muted", `No answer for ${names(record)}`, record, true);
}

const REMARKS = new Map(Object.entries({
  admission,
  turn_dropped: (r) => verdict("muted", `No answer for ${names(r)}`, r, true),
  turn_held: (r) => remark("wait", "held", `${names(r)} is held until the room is quiet`),
  turn_deferred: (r) => remark("wait", "deferred", `${names(r)} waits for the floor`),
  superseded: (r) => remark("wait", "superseded", `More was said, so the answer is dropped unheard (stage ${r.stage})`),
  speech_yielded: () => remark("wait", "ducked", "Volume down: someone may be cutting in"),
  speech_resumed: () => remark("muted", "", "Volume back up: they were not"),
  speech_ended: (r) => r.outcome === "interrupted" && remark("bad", "cut", "The reply was cut"),
  reply_ended: (r) => ({
    skipped: remark("muted", "nothing said", "Nothing was said aloud"),
    cancelled: remark("bad", "cancelled", "The reply was cancelled before it was spoken"),
  })[r.outcome],
  tool_called: (r) => remark(r.ok ? "bot" : "bad", r.name, `Tool ${r.name} ${r.ok ? "took" : "failed after"} ${Math.round(r.seconds * 1000)} ms`),
  delegation_started: (r) => remark("bot", r.persona, `${r.by} asks ${r.persona}: ${r.task}`),
  chime: () => remark("bot", "chime", "Chime"),
  music: (r) => remark("muted", `music ${r.state}`, `Music ${r.state}: ${r.title}`),
  room_event: (r) => r.kind !== "arrival" && remark("muted", "", r.text),
  notice: (r) => remark("wait", "", r.text),
  error: (r) => remark("bad", "error", `${r.message} (${r.code})`),
}));

export const remarkOn = (record) => REMARKS.get(record.type)?.(record);
