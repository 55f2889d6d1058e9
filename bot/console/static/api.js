// The token, and requests that carry it.

const KEY = "floorkeeper-token";

export const hasToken = () => Boolean(localStorage.getItem(KEY));
export const keepToken = (token) => localStorage.setItem(KEY, token.trim());
export const forgetToken = () => localStorage.removeItem(KEY);

export async function request(method, path, body) {
  const headers = new Headers({ "Content-Type": "application/json" });
  try {
    headers.set("Authorization", `Bearer ${localStorage.getItem(KEY)}`);
  } catch {
    // No header can hold what was typed, so it is refused like any wrong token.
  }
  const response = await fetch(path, { method, headers, body: body && JSON.stringify(body) }).catch(() => {
    throw new Error("The bot cannot be reached. Is it still running?");
  });
  const answer = await response.json().catch(() => ({ message: `The server answered ${response.status}.` }));
  if (!response.ok) throw Object.assign(new Error(answer.message), { status: response.status });
  return answer;
}

/** A socket cannot carry a header, so it shows a pass that works once. */
export async function openSocket(path, onMessage, query = {}) {
  const { pass } = await request("POST", "passes");
  const url = new URL(`${path}?${new URLSearchParams({ ...query, pass })}`, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  socket.onmessage = (message) => onMessage(JSON.parse(message.data));
  return new Promise((resolve, reject) => {
    socket.onopen = () => resolve(socket);
    socket.onerror = () => reject(new Error("The session refused the connection."));
  });
}
