// This tab's stay in one live session: its two sockets, and what they say.

import { openSocket, request } from "./api.js";
import { Board } from "./board.js";
import { byId, element, isPressed, reporting, setPressed, toast } from "./dom.js";

export class Visit {
  people = [];
  closed = false;
  /** The devices in use, each with the function that stops it. */
  devices = new Map();
  #sockets = [];
  #board;
  #speaker;
  #segmentsOf;

  constructor(session, speaker) {
    this.id = session.session_id;
    this.path = `sessions/${this.id}`;
    this.people = session.people;
    this.#speaker = speaker;
    this.#board = new Board(session.title, { live: true });
    this.#board.add({ type: "roster", bot: session.bot });
    // Whoever watches a Discord call is often in it, and would hear the bot twice.
    setPressed("sound", session.kind === "browser");
    this.#connect("timeline", (record) => this.#onRecord(record));
    this.runtime = this.#connect("ws", (message) => this.#onMessage(message));
  }

  post(action, body) {
    return request("POST", `${this.path}/${action}`, body);
  }

  close() {
    if (this.closed) return;
    this.closed = true;
    this.#board.close();
    for (const socket of this.#sockets) socket.close();
    for (const stop of this.devices.values()) stop();
  }

  async #connect(name, onMessage) {
    const socket = await openSocket(`${this.path}/${name}`, (said) => this.closed || onMessage(said)).catch(() => null);
    if (!socket || this.closed) {
      socket?.close();
      return this.close();
    }
    socket.onclose = () => this.close();
    this.#sockets.push(socket);
    return socket;
  }

  #onRecord(record) {
    this.#board.add(record);
    if (record.type === "roster") this.people = record.people;
    if (record.type === "segment") this.#offer(record);
    if (record.type === "controls") showControls(record);
  }

  #offer({ reply, index, text }) {
    if (this.#segmentsOf !== reply) byId("segments").replaceChildren();
    this.#segmentsOf = reply;
    const button = element("button", "", `Speak ${index}: ${text}`);
    button.onclick = reporting(() => this.post(`segments/${index}/speak`));
    byId("segments").append(element("li", "", button));
  }

  #onMessage(message) {
    switch (message.type) {
      case "audio_delta":
        return isPressed("sound") && this.#speaker.play(message);
      case "agent_list":
        return byId("persona").replaceChildren(...message.agents.map(({ name, key }) => new Option(name, key)));
      case "agent_configuration_changed":
        byId("persona").value = message.agent_config.key;
        return;
      case "error":
        return message.code || toast(message.message); // One with a code is the room's, and is in the log.
    }
  }
}

function showControls(controls) {
  setPressed("pause", controls.pause !== "active");
  byId("pause").textContent = { active: "Pause", pausing: "Pausing…", paused: "Paused" }[controls.pause];
  setPressed("force-listen", controls.force_listen);
  setPressed("text-first", controls.text_first);
  setPressed("record", controls.recording);
  byId("segments").hidden = !controls.text_first;
}
