// What the buttons of a live session do.

import { request } from "./api.js";
import { byId, isPressed, reporting, setPressed, toast } from "./dom.js";
import { startMicrophone } from "./microphone.js";
import { readPicture, startSharing } from "./sight.js";

/** Settle on a name that nobody else in the room has, so that typing and speaking are one person. */
function ownName(visit) {
  const field = byId("name");
  const wanted = field.value.trim() || "Guest";
  const taken = new Set(field.disabled ? [] : visit.people.map((name) => name.toLowerCase()));
  let name = wanted;
  for (let n = 2; taken.has(name.toLowerCase()); n++) name = `${wanted} ${n}`;
  sessionStorage.setItem("name", name);
  return (field.value = name);
}

/** The microphone is what puts someone in the room, and only they can share. */
function showPresence(visit, present) {
  byId("name").disabled = present;
  byId("microphone").textContent = present ? "Microphone is on" : "Join by microphone";
  for (const source of ["camera", "screen"]) {
    byId(source).disabled = !present;
    if (!present) visit.devices.get(source)?.();
  }
}

let starting = false;

async function toggleDevice(visit, id, start) {
  if (visit.devices.has(id)) return visit.devices.get(id)();
  if (starting) return;
  const show = (on) => {
    setPressed(id, on);
    if (id === "microphone") showPresence(visit, on);
  };
  starting = true;
  const stop = await start(() => {
    visit.devices.delete(id);
    show(false);
  }).finally(() => (starting = false));
  if (visit.closed) return stop();
  visit.devices.set(id, stop);
  show(true);
}

function share(visit, source, other) {
  visit.devices.get(other)?.();
  const send = (image) => visit.post("frames", { image, source, name: ownName(visit) });
  return toggleDevice(visit, source, (onStop) => startSharing(source, send, onStop));
}

async function send(visit) {
  const images = await Promise.all([...byId("image").files].map(readPicture));
  await visit.post("text", { text: byId("text").value, name: ownName(visit), images });
  byId("composer").reset();
  setPressed("attach", false);
}

function attach() {
  if (!isPressed("attach")) return byId("image").click();
  byId("image").value = "";
  setPressed("attach", false);
}

async function record(visit) {
  if (!isPressed("record")) return visit.post("recording");
  toast(`Saved as ${(await request("DELETE", `${visit.path}/recording`)).file}`, 20);
}

async function copyOverlayLink(visit) {
  const link = new URL(`.${(await request("GET", `${visit.path}/overlay`)).path}`, location.href).href;
  try {
    await navigator.clipboard.writeText(link);
    toast("The overlay's link is copied. Add it to your streaming software as a browser source.");
  } catch {
    toast(link, 30);
  }
}

const CLICKS = {
  microphone: (visit) => toggleDevice(visit, "microphone", (onStop) => startMicrophone(visit.path, ownName(visit), onStop)),
  sound: () => setPressed("sound", !isPressed("sound")),
  camera: (visit) => share(visit, "camera", "screen"),
  screen: (visit) => share(visit, "screen", "camera"),
  interrupt: (visit) => visit.post("interrupt"),
  pause: (visit) => visit.post(isPressed("pause") ? "resume" : "pause"),
  "force-listen": (visit) => visit.post("controls", { force_listen: !isPressed("force-listen") }),
  "text-first": (visit) => visit.post("controls", { text_first: !isPressed("text-first") }),
  overlay: copyOverlayLink,
  record,
  attach,
};

/** `current` returns the visit that is on show, if any. */
export function wireControls(current) {
  const acting = (action) => reporting(() => current() && action(current()));
  for (const [id, action] of Object.entries(CLICKS)) byId(id).onclick = acting(action);
  byId("composer").onsubmit = acting(send);
  byId("image").onchange = () => setPressed("attach", byId("image").files.length > 0);
  byId("persona").onchange = acting(async (visit) => {
    (await visit.runtime).send(JSON.stringify({ type: "set_agent", agent_key: byId("persona").value }));
  });
  byId("name").value = sessionStorage.getItem("name") ?? "Guest";
  addEventListener("keydown", (event) => event.key === "Escape" && acting(CLICKS.interrupt)());
}
