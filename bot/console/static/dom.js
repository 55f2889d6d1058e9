// Elements are only ever made here, from text nodes, so nobody's words can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export const isPressed = (id) => byId(id).getAttribute("aria-pressed") === "true";
export const setPressed = (id, on) => byId(id).setAttribute("aria-pressed", String(on));

let toastTimer;
export function toast(text, seconds = 7) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), seconds * 1000);
}

/** Wrap a handler, so that its failure is shown. */
export const reporting = (work) => async (event) => {
  if (event?.type === "submit") event.preventDefault();
  try {
    await work(event);
  } catch (error) {
    toast(error.message);
  }
};

/** Return a function that keeps a pane at its end, unless it has been scrolled back. */
export function follower(pane, position) {
  let following = true;
  let last = 0;
  return () => {
    const end = position === "scrollTop" ? pane.scrollHeight - pane.clientHeight : pane.scrollWidth - pane.clientWidth;
    following = end - pane[position] < 4 || (following && pane[position] >= last - 1);
    if (following) pane[position] = end;
    last = pane[position];
  };
}

export function clock(seconds, digits = 0) {
  const rounded = Number(seconds.toFixed(digits));
  return `${Math.floor(rounded / 60)}:${(rounded % 60).toFixed(digits).padStart(digits ? 3 + digits : 2, "0")}`;
}
