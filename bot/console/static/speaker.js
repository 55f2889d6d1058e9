// Plays the bot's audio. The server sends it as it plays, so little is queued and a cut is heard at once.

const CUSHION_SECONDS = 0.08;
const MOST_QUEUED_SECONDS = 0.6;

export class Speaker {
  #context;
  #next = 0;

  /** Browsers let a page make sound only after a click or a key. */
  wake() {
    this.#context ??= new AudioContext({ sampleRate: 48000 });
    this.#context.resume();
  }

  play({ content, sample_rate: rate }) {
    const context = this.#context;
    if (context?.state !== "running" || this.#next > context.currentTime + MOST_QUEUED_SECONDS) return;
    const samples = new Int16Array(Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0)).buffer);
    const buffer = context.createBuffer(1, samples.length, rate);
    buffer.copyToChannel(Float32Array.from(samples, (sample) => sample / 32768), 0);
    if (this.#next < context.currentTime) this.#next = context.currentTime + CUSHION_SECONDS;
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(this.#next);
    this.#next += buffer.duration;
  }
}
