// Draws a story's marks. Times go into CSS variables, so zooming and the passing of time move no element.

import { byId, clock, element, follower, setText } from "./dom.js";
import { BOT } from "./story.js";

const STEPS = [1, 2, 5, 10, 30];
const TICK_PIXELS = 80;

export class Lanes {
  #root = byId("lanes");
  #axis = element("div", "axis");
  #follow = follower(this.#root, "scrollLeft");
  #lanes = new Map();
  #ticks = "";
  #onChoose;

  constructor(onChoose) {
    this.#onChoose = onChoose;
    this.#root.replaceChildren(this.#axis);
  }

  name(names) {
    for (const [key, name] of names) {
      if (!this.#lanes.has(key)) {
        const lane = element("div", `lane ${key === BOT ? "bot" : "person"}`, element("h3"));
        this.#root.insertBefore(lane, this.#lanes.get(BOT) ?? null);
        this.#lanes.set(key, lane);
      }
      setText(this.#lanes.get(key).firstChild, name);
    }
  }

  draw(mark) {
    if (!mark.node) {
      mark.node = this.#lanes.get(mark.lane).appendChild(element("span", `mark ${mark.kind} ${mark.tone}`));
      mark.node.onclick = () => mark.line && this.#onChoose(mark.line);
    }
    const { node } = mark;
    setText(node, mark.text);
    node.title = mark.line?.text ?? mark.text;
    node.style.setProperty("--from", mark.from);
    node.style.setProperty("--space", mark.next === undefined ? 1000 : mark.next - mark.from);
    if (mark.to !== undefined) node.style.setProperty("--to", mark.to);
  }

  advance(end, { follow }) {
    const root = this.#root;
    const scale = Number(byId("zoom").value);
    const step = STEPS.find((each) => each * scale >= TICK_PIXELS) ?? STEPS.at(-1);
    const values = { "--now": end, "--scale": `${scale}px`, "--step": step };
    for (const [name, value] of Object.entries(values)) root.style.setProperty(name, value);
    if (follow) this.#follow();
    this.#drawTicks(Math.floor(root.scrollLeft / scale / step), Math.ceil(root.clientWidth / scale / step), step);
  }

  #drawTicks(first, count, step) {
    if (this.#ticks === (this.#ticks = `${first} ${count} ${step}`)) return;
    const ticks = Array.from({ length: count + 1 }, (_, n) => {
      const tick = element("span", "tick", clock((first + n) * step));
      tick.style.setProperty("--from", (first + n) * step);
      return tick;
    });
    this.#axis.replaceChildren(element("h3"), ...ticks);
  }
}
