// Keeps a list in step with `examples/list_server.rs`. An entry is the time at which it was made, a space and its text.

import { SyncSet } from "xorsketch";

const LIMIT_BYTES = 64 * 1024;
const SYNC_EVERY_MS = 5000;
const TIMEOUT_MS = 4000;
const SHOWN_ENTRIES = 20;
const SHOWN_SYNCS = 8;
const UNSENT = "unsent ";

/**
 * The entries that no whole sync has seen yet. Each is a key of its own in storage, so that it outlasts the page, and
 * so that two tabs do not overwrite each other's.
 */
const unsent = new Set(
  Object.keys(localStorage).filter((key) => key.startsWith(UNSENT)).map((key) => key.slice(UNSENT.length)),
);
const entries = new SyncSet(unsent);
const form = document.querySelector("form");
let trouble = "not synced yet";
let isSyncing = false;
let shown = "";

/**
 * The server's reply to a message. It has no bytes if there is none.
 * @param {Uint8Array} message
 * @returns {Promise<Uint8Array>}
 */
async function post(message) {
  const headers = { "Content-Type": "application/octet-stream" };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch("sync", { method: "POST", headers, body: message, signal });
  if (!response.ok) throw new Error((await response.text()) || `the server answered with status ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}

/** @returns {Promise<{ messages: number, bytes: number, sent: number, received: number }>} */
async function exchange() {
  const scope = entries.all().withLimit(LIMIT_BYTES);
  const cost = { messages: 0, bytes: 0, sent: 0, received: 0 };
  for (let message = scope.offer(); message !== null; ) {
    const reply = await post(message);
    cost.messages += reply.length > 0 ? 2 : 1;
    cost.bytes += message.length + reply.length;
    if (reply.length === 0) break;
    const answer = scope.answer(reply);
    entries.addAll(answer.theirs);
    cost.sent += answer.ours.length;
    cost.received += answer.theirs.length;
    message = answer.reply;
  }
  return cost;
}

/**
 * Whatever the peer has sent, it is only ever text here.
 * @param {string} tag
 * @param {...(string | number | Node)} content
 * @returns {HTMLElement}
 */
function element(tag, ...content) {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
}

/** @returns {void} */
function show() {
  const troubles = [unsent.size > 0 && `${unsent.size} unsent`, trouble].filter(Boolean).join(", ");
  const status = `${entries.size} entries, ${troubles || "in step"}`;
  const line = document.querySelector("#status");
  if (line.textContent !== status) line.textContent = status;

  const newest = [...entries].slice(-SHOWN_ENTRIES).reverse().map((entry) => new TextDecoder().decode(entry));
  // A new list would clear the reader's selection, so one is made only if it differs.
  const list = JSON.stringify([newest, [...unsent]]);
  if (list === shown) return;
  shown = list;
  const items = newest.map((entry) => {
    const [time, ...words] = entry.split(" ");
    const item = element("li", element("time", time), element("bdi", words.join(" ")));
    item.classList.toggle("unsent", unsent.has(entry));
    return item;
  });
  document.querySelector("ul").replaceChildren(...items);
}

/**
 * One exchange runs at a time. An entry that is added during one may have missed it, so another follows.
 * @returns {Promise<void>}
 */
async function sync() {
  if (isSyncing) return;
  isSyncing = true;
  try {
    do {
      const sending = [...unsent];
      const cost = await exchange();
      for (const entry of sending) {
        unsent.delete(entry);
        localStorage.removeItem(UNSENT + entry);
      }
      const table = document.querySelector("tbody");
      table.prepend(element("tr", ...Object.values(cost).map((figure) => element("td", figure))));
      table.rows[SHOWN_SYNCS]?.remove();
    } while (unsent.size > 0);
    trouble = "";
  } catch (error) {
    trouble = `the last sync failed: ${error.name === "TimeoutError" ? "the server does not answer" : error.message}`;
  }
  isSyncing = false;
  show();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const entry = `${new Date().toISOString()} ${form.elements.entry.value.trim().toWellFormed()}`;
  localStorage.setItem(UNSENT + entry, "");
  unsent.add(entry);
  entries.add(entry);
  form.reset();
  show();
  sync();
});
document.querySelector("#sync").addEventListener("click", sync);
for (const button of form.querySelectorAll("button")) button.disabled = false;
setInterval(sync, SYNC_EVERY_MS);
show();
sync();
