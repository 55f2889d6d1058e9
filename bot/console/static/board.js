// Keeps the timeline, the log and the latency list up to date with one story.

import { byId, clock, element, follower, setText } from "./dom.js";
import { Lanes } from "./lanes.js";
import { Story } from "./story.js";

const REDRAW_MILLISECONDS = 80;
// Once a room has been quiet for this long, the timeline stops scrolling, so its last turns stay in view.
const LINGER_SECONDS = 1.5;

const milliseconds = (seconds) => `${Math.round(seconds * 1000)} ms`;

export class Board {
  #story = new Story();
  #lanes = new Lanes((line) => this.#choose(line));
  #timer = setInterval(() => this.#draw(), REDRAW_MILLISECONDS);
  #followLog = follower(byId("log"), "scrollTop");
  #addedAt = 0;
  #longest = 1;
  #live;

  constructor(title, { live }) {
    this.#live = live;
    byId("title").textContent = title;
    for (const id of ["log", "latency", "segments"]) byId(id).replaceChildren();
  }

  add(record) {
    // These two come last to a page that has just connected, and would push the past out of view.
    const quiet = record.type === "roster" || record.type === "controls";
    this.#story.add(quiet ? { ...record, t: this.#story.end } : record);
    if (!quiet) this.#addedAt = performance.now();
  }

  fit() {
    byId("zoom").value = Math.max(45, (byId("lanes").clientWidth - 290) / Math.max(this.#story.end, 1));
  }

  close() {
    this.#draw();
    clearInterval(this.#timer);
  }

  #draw() {
    const story = this.#story;
    this.#lanes.name(story.names);
    for (const item of story.changed) {
      if (item.gone) item.node?.remove();
      else if (item.is === "mark") this.#lanes.draw(item);
      else if (item.is === "line") this.#drawLine(item);
      else this.#drawTiming(item);
    }
    if (this.#live) this.#followLog();
    story.changed.clear();
    this.#lanes.advance(story.end + this.#sinceLastEvent(), { follow: this.#live });
  }

  #sinceLastEvent() {
    if (!this.#live || !this.#addedAt) return 0;
    const since = (performance.now() - this.#addedAt) / 1000;
    return this.#story.busy ? since : Math.min(since, LINGER_SECONDS);
  }

  #drawLine(line) {
    line.node ??= byId("log").appendChild(
      element("li", line.kind, element("time", "", clock(line.t, 1)), element("b", "", line.who), element("span")),
    );
    setText(line.node.lastChild, line.text);
  }

  #drawTiming(timing) {
    const parts = Object.entries(timing.parts);
    const total = parts.reduce((sum, [, seconds]) => sum + seconds, 0);
    const bars = parts.map(([name, seconds]) => {
      const bar = element("i", name);
      bar.style.setProperty("--seconds", seconds);
      return bar;
    });
    const sum = element("small", "", parts.map(([, seconds]) => milliseconds(seconds)).join(" + "));
    const heading = [element("span", "", timing.text), element("b", "", milliseconds(total))];
    timing.node = element("li", "", ...heading, element("div", "parts", ...bars), sum);
    this.#longest = Math.max(this.#longest, total);
    byId("latency").style.setProperty("--longest", this.#longest);
    byId("latency").prepend(timing.node);
  }

  #choose(line) {
    byId("log").querySelector(".chosen")?.classList.remove("chosen");
    line.node.classList.add("chosen");
    line.node.scrollIntoView({ block: "nearest" });
  }
}
