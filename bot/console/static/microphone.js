// Sends this tab's microphone to a session, as one person.

import { openSocket } from "./api.js";
import { toast } from "./dom.js";

// About five seconds. Speech that is later than that is of no use to a conversation.
const MOST_UNSENT_BYTES = 500_000;

export function devices() {
  if (!navigator.mediaDevices) throw new Error("Browsers share devices only with localhost or HTTPS pages.");
  return navigator.mediaDevices;
}

/** Return a function that stops it. `onStop` is called however it stops. */
export async function startMicrophone(path, name, onStop) {
  // Noise suppression is tuned for ears, and blurs the consonants that a transcriber needs.
  const audio = { channelCount: 1, echoCancellation: true, noiseSuppression: false };
  const stream = await devices().getUserMedia({ audio }).catch((error) => {
    throw new Error(`The microphone cannot be used (${error.message}). You can still type.`);
  });
  const context = new AudioContext();
  let socket;
  const stop = () => {
    if (socket) socket.onclose = null;
    socket?.close();
    stream.getTracks().forEach((track) => track.stop());
    context.close();
    onStop();
  };
  try {
    await context.audioWorklet.addModule("static/capture-worklet.js");
    socket = await openSocket(`${path}/speak_audio_stream`, (said) => said.message && toast(said.message), { name });
  } catch (error) {
    stop();
    throw error;
  }
  socket.onclose = stream.getTracks()[0].onended = stop;
  socket.send(JSON.stringify({ type: "config", sample_rate: context.sampleRate }));
  const options = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };
  const capture = new AudioWorkletNode(context, "capture", options);
  capture.port.onmessage = ({ data }) => {
    if (socket.readyState === WebSocket.OPEN && socket.bufferedAmount < MOST_UNSENT_BYTES) socket.send(data);
  };
  context.createMediaStreamSource(stream).connect(capture);
  return stop;
}
