// Pictures for the bot: one that is attached, or a shared camera or screen.

import { byId, toast } from "./dom.js";
import { devices } from "./microphone.js";

const LONGEST_SIDE = 1280;
const FRAME_MILLISECONDS = 2000;

function asJpeg(picture, width, height) {
  const scale = Math.min(1, LONGEST_SIDE / Math.max(width, height));
  const canvas = Object.assign(document.createElement("canvas"), { width: width * scale, height: height * scale });
  const pen = canvas.getContext("2d");
  pen.fillStyle = "white";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(picture, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL("image/jpeg", 0.8);
}

export async function readPicture(file) {
  const picture = await createImageBitmap(file).catch(() => {
    throw new Error(`${file.name} is not a picture that this browser can read.`);
  });
  return asJpeg(picture, picture.width, picture.height);
}

/** Give `send` a frame every so often. Return a function that stops it; `onStop` is called however it stops. */
export async function startSharing(source, send, onStop) {
  const asking = source === "camera" ? devices().getUserMedia({ video: true }) : devices().getDisplayMedia();
  const stream = await asking.catch((error) => {
    throw new Error(`The ${source} cannot be shared (${error.message}).`);
  });
  const video = Object.assign(byId("preview"), { srcObject: stream, hidden: false });
  const stop = () => {
    clearInterval(timer);
    stream.getTracks().forEach((track) => track.stop());
    Object.assign(video, { srcObject: null, hidden: true });
    onStop();
  };
  const sendFrame = () => {
    if (!video.videoWidth) return;
    send(asJpeg(video, video.videoWidth, video.videoHeight)).catch((error) => {
      toast(error.message);
      stop();
    });
  };
  const timer = setInterval(sendFrame, FRAME_MILLISECONDS);
  stream.getTracks()[0].onended = stop;
  video.play().then(sendFrame, () => {});
  return stop;
}
