// Captions and a face, for streaming software. It waits through the time between calls.

import { byId } from "./dom.js";

const RETRY_MILLISECONDS = 2000;
const LINGER_MILLISECONDS = 4000;
const SMILES = new Map([["happy", 14], ["sad", -10], ["angry", -6], ["surprised", 0]]);

const avatar = byId("avatar");
const token = new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
let clearing;
let finished = true;

function moveMouth(level) {
  const curve = 84 + (SMILES.get(avatar.dataset.emotion) ?? 4);
  const open = Math.min(1, Math.sqrt(level) * 2.2) * 18;
  byId("mouth").setAttribute("d", `M44 84Q60 ${curve - open / 2} 76 84Q60 ${curve + open * 1.3} 44 84`);
}

function clear() {
  byId("user").textContent = byId("assistant").textContent = "";
}

const HANDLERS = {
  caption({ role, who, text }) {
    clearTimeout(clearing);
    if (finished) clear();
    finished = false;
    byId(role).textContent = role === "user" ? `${who}: ${text}` : text;
  },
  emotion: ({ name }) => (avatar.dataset.emotion = name),
  level: ({ level }) => moveMouth(level),
  quiet() {
    finished = true;
    moveMouth(0);
    clearTimeout(clearing);
    clearing = setTimeout(() => {
      clear();
      avatar.dataset.emotion = "neutral";
      moveMouth(0);
    }, LINGER_MILLISECONDS);
  },
};

async function follow() {
  const response = await fetch("overlay/events", { headers: { Authorization: `Bearer ${token}` } });
  if (response.status === 401) byId("user").textContent = "This link is out of date. Copy a new one from the console.";
  if (!response.ok) return;
  clear();
  avatar.classList.remove("away");
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", piece; !(piece = await reader.read()).done; ) {
    const events = (rest + piece.value).split("\n\n");
    rest = events.pop();
    for (const [, name, data] of events.map((each) => each.match(/^event: (.*)\ndata: (.*)$/) ?? [])) {
      HANDLERS[name]?.(JSON.parse(data));
    }
  }
  HANDLERS.quiet();
}

async function keepFollowing() {
  avatar.classList.add("away");
  await follow().catch(HANDLERS.quiet);
  setTimeout(keepFollowing, RETRY_MILLISECONDS);
}

keepFollowing();
