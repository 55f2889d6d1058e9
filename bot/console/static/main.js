// Chooses what the page shows: the sign-in, a session, a place in line or a saved file.

import { forgetToken, hasToken, keepToken, request } from "./api.js";
import { Board } from "./board.js";
import { wireControls } from "./controls.js";
import { byId, reporting, toast } from "./dom.js";
import { readEvents } from "./saved.js";
import { Speaker } from "./speaker.js";
import { Visit } from "./visit.js";

const POLL_MILLISECONDS = 1500;
const PARTS = ["sign-in", "empty", "waiting", "controls", "story", "composer", "end-room"];

const speaker = new Speaker();
let chosen = null;
let visit = null;
let saved = null;
let listed = "";
let asked = 0;

function show(...parts) {
  for (const id of PARTS) byId(id).hidden = !parts.includes(id);
  for (const id of ["new-room", "sign-out"]) byId(id).hidden = !hasToken();
}

function leave() {
  visit?.close();
  saved?.close();
  visit = saved = null;
}

function list(sessions) {
  const picker = byId("sessions");
  const entries = sessions.map((each) => [each.title + (each.state === "waiting" ? " (waiting)" : ""), each.session_id]);
  if (!sessions.some((each) => each.session_id === chosen)) entries.unshift(["Choose a session", ""]);
  if (listed !== (listed = JSON.stringify(entries))) picker.replaceChildren(...entries.map((entry) => new Option(...entry)));
  picker.value = entries.some(([, id]) => id === chosen) ? chosen : "";
  picker.hidden = !sessions.length;
}

function present(session) {
  if (session?.state === "active") {
    if (visit?.id !== chosen || visit.closed) {
      leave();
      visit = new Visit(session, speaker);
    }
    return show("controls", "story", "composer", session.kind === "browser" && "end-room");
  }
  if (!session && visit) {
    // What was said stays on show, and the next session does not replace it unasked.
    visit.close();
    if (!byId("controls").hidden) toast("The session has ended.");
    return show("story");
  }
  leave();
  if (session) {
    const minutes = Math.ceil(session.eta_seconds / 60);
    byId("place").textContent = `You are number ${session.position} in line. Your room opens in about ${minutes} min.`;
  }
  show(session ? "waiting" : "empty");
}

async function fetchSessions() {
  try {
    return hasToken() ? await request("GET", "sessions") : [];
  } catch (error) {
    if (error.status !== 401) throw error;
    forgetToken();
    toast("That token is not the one in use. Unless FLOORKEEPER_CONSOLE_TOKEN is set, each start makes a new one.");
    return [];
  }
}

async function refresh() {
  const turn = ++asked;
  const sessions = await fetchSessions();
  if (turn !== asked) return;
  if (!visit && !saved && !sessions.some((each) => each.session_id === chosen)) {
    chosen = sessions.findLast((each) => each.state === "active")?.session_id ?? null;
  }
  list(sessions);
  if (saved) return show("story");
  if (hasToken()) return present(sessions.find((each) => each.session_id === chosen));
  leave();
  show("sign-in");
}

function choose(id) {
  leave();
  chosen = id;
  return refresh();
}

async function openFile(file) {
  byId("file").value = "";
  leave();
  chosen = null;
  const board = (saved = new Board(file.name, { live: false }));
  try {
    await readEvents(file, (record) => board.add(record));
  } catch (error) {
    await choose(null);
    throw error;
  }
  show("story");
  board.fit();
}

function takeTokenFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) keepToken(token);
  history.replaceState(null, "", location.pathname);
  return refresh();
}

const on = (id, type, work) => byId(id).addEventListener(type, reporting(work));
for (const id of ["new-room", "first-room"]) {
  on(id, "click", async () => {
    await choose((await request("POST", "sessions")).session_id);
    byId("microphone").focus();
  });
}
for (const id of ["end-room", "leave-line"]) on(id, "click", () => request("DELETE", `sessions/${chosen}`).then(refresh));
on("sessions", "change", () => choose(byId("sessions").value));
on("open-file", "click", () => byId("file").click());
on("file", "change", () => byId("file").files.length && openFile(byId("file").files[0]));
on("sign-out", "click", () => {
  forgetToken();
  return choose(null);
});
on("sign-in", "submit", () => {
  keepToken(byId("token").value);
  byId("sign-in").reset();
  return refresh();
});
for (const type of ["click", "keyup"]) addEventListener(type, () => speaker.wake());
addEventListener("hashchange", reporting(takeTokenFromLink));
wireControls(() => (visit?.closed ? null : visit));
reporting(takeTokenFromLink)();
setInterval(reporting(refresh), POLL_MILLISECONDS);
