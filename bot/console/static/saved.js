// Reads the events that `demo` and `simulate` write.

const MOST_BYTES = 50 * 2 ** 20;

/** Give each event of a file to `take`. A line that is not an event is named. */
export async function readEvents(file, take) {
  if (file.size > MOST_BYTES) throw new Error(`${file.name} is over the limit of 50 MiB.`);
  const text = await file.text();
  if (!text.trim()) throw new Error(`${file.name} is empty.`);
  text.split("\n").forEach((line, index) => {
    if (!line.trim()) return;
    try {
      const record = JSON.parse(line);
      if (!Number.isFinite(record.t) || typeof record.type !== "string") throw new TypeError();
      take(record);
    } catch {
      throw new Error(`${file.name}, line ${index + 1}: this is not an event from demo or simulate.`);
    }
  });
}
