// Folds a room's events into what is drawn: marks in lanes, lines of a log, and each reply's timing.

import { remarkOn } from "./remarks.js";

export const BOT = Symbol("bot");
const MOST_KEPT = 3000;

export class Story {
  marks = [];
  lines = [];
  timings = [];
  names = new Map([[BOT, "Bot"]]);
  changed = new Set();
  end = 0;
  #speaking = new Map();
  #utterances = new Map();
  #replies = new Map();

  get busy() {
    return this.#speaking.size + this.#replies.size > 0;
  }

  add(record) {
    this.end = Math.max(this.end, record.t);
    this.#follow(record);
    if (this.#replies.has(record.reply)) this.#followReply(this.#replies.get(record.reply), record);
    const remark = remarkOn(record);
    if (remark) this.#remark(record, remark);
    for (const list of [this.marks, this.lines, this.timings]) {
      if (list.length > MOST_KEPT) this.#change(list.shift(), { gone: true });
    }
  }

  #follow(record) {
    const { t, who } = record;
    const lane = record.id ?? who;
    switch (record.type) {
      case "roster":
        return this.names.set(BOT, record.bot);
      case "voice_started":
        this.#stopSpeaking(lane, t);
        this.names.set(lane, who);
        this.#speaking.set(lane, this.#mark(lane, "sound", "person", t));
        return this.#utterance(lane, t);
      case "voice_stopped":
        this.#stopSpeaking(lane, t);
        return this.#change(this.#utterances.get(lane), { pausedAt: t });
      case "transcript":
        this.names.set(lane, who);
        return this.#transcript(lane, record);
      case "reply_started":
        return this.#replies.set(record.reply, { asked: record, chunks: [], thinking: this.#mark(BOT, "thinking", "bot", t) });
    }
  }

  #stopSpeaking(lane, t) {
    this.#change(this.#speaking.get(lane), { to: t });
    this.#speaking.delete(lane);
  }

  /** Words stand where their speech began. A noise that never got any is left behind. */
  #utterance(lane, t) {
    const open = this.#utterances.get(lane);
    if (!open || (!open.text && t - (open.pausedAt ?? t) > 3)) {
      this.#utterances.set(lane, this.#mark(lane, "words", "person", t));
    }
    return this.#change(this.#utterances.get(lane), { pausedAt: undefined });
  }

  #transcript(lane, { t, who, text, final }) {
    const open = this.#utterances.get(lane);
    const words = open && t - (open.pausedAt ?? t) < 10 ? open : this.#utterance(lane, t);
    this.#change(words, { text });
    if (!final) return;
    this.#utterances.delete(lane);
    if (text) words.line = this.#line(t, "said person", who, text);
  }

  #followReply(reply, { type, t, text, outcome, heard, reply: id }) {
    switch (type) {
      case "speech_chunk":
        reply.writtenAt ??= t;
        reply.chunks.push(text);
        return this.#say(reply, reply.chunks.join(" "));
      case "segment":
        return this.#line(t, "said bot", this.names.get(BOT), text);
      case "speech_started":
        return this.#startSpeech(reply, t);
      case "speech_yielded":
        reply.duck = this.#mark(BOT, "duck", "wait", t);
        return;
      case "speech_resumed":
        return this.#change(reply.duck, { to: t });
      case "speech_ended":
        return this.#say(reply, outcome === "completed" ? heard : `${heard} —`);
      case "reply_ended":
        for (const mark of [reply.thinking, reply.sound, reply.duck]) this.#change(mark, { to: mark?.to ?? t });
        return this.#replies.delete(id);
    }
  }

  #startSpeech(reply, t) {
    this.#change(reply.thinking, { to: t });
    reply.sound = this.#mark(BOT, "sound", "bot", t);
    reply.words = this.#mark(BOT, "words", "bot", t);
    reply.words.line = reply.sound.line = this.#line(t, "said bot", this.names.get(BOT), "");
    this.#say(reply, reply.chunks.join(" "));
    const { asked, writtenAt = t } = reply;
    if (!asked.who.length) return;
    const parts = { turn: asked.waited, model: writtenAt - asked.t, voice: t - writtenAt };
    this.timings.push(this.#change({ is: "timing", text: asked.text, parts }));
  }

  #say(reply, text) {
    this.#change(reply.words, { text });
    this.#change(reply.words?.line, { text });
  }

  #remark(record, { tone, label, text }) {
    const line = this.#line(record.t, `remark ${tone}`, "", text);
    if (!label) return;
    const speakers = record.ids ?? (Array.isArray(record.who) ? record.who : [BOT]);
    speakers.forEach((lane, place) => {
      if (!this.names.has(lane)) this.names.set(lane, record.who[place]);
      Object.assign(this.#mark(lane, "note", tone, record.t), { text: label, line });
    });
  }

  #mark(lane, kind, tone, from) {
    const mark = { is: "mark", lane, kind, tone, from, text: "" };
    // A label may run on until the next one in its row.
    this.#change(this.marks.findLast((each) => each.lane === lane && each.kind === kind), { next: from });
    this.marks.push(mark);
    return this.#change(mark);
  }

  #line(t, kind, who, text) {
    const line = { is: "line", t, kind, who, text };
    this.lines.push(line);
    return this.#change(line);
  }

  #change(item, fields) {
    if (item) this.changed.add(Object.assign(item, fields));
    return item;
  }
}
