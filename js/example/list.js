// Keeps a list in step with `examples/list_server.rs`. An entry is the time at which it was made, and its text.

import { SyncSet } from "xorsketch";

const LIMIT_BYTES = 64 * 1024;
const SYNC_EVERY_MS = 5000;
const SHOWN_ENTRIES = 20;
const SHOWN_SYNCS = 8;

const entries = new SyncSet();
const form = document.querySelector("form");

/**
 * The server's reply to a message. It has no bytes if there is none.
 * @param {Uint8Array} message
 * @returns {Promise<Uint8Array>}
 */
async function post(message) {
  const headers = { "Content-Type": "application/octet-stream" };
  const response = await fetch("sync", { method: "POST", headers, body: message });
  if (!response.ok) throw new Error(await response.text());
  return new Uint8Array(await response.arrayBuffer());
}

/** @returns {Promise<{ messages: number, bytes: number, sent: number, received: number }>} */
async function sync() {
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
 * @param {string | number} text
 * @returns {HTMLElement}
 */
function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** @returns {Promise<void>} */
async function syncAndShow() {
  let status = "in step";
  try {
    const table = document.querySelector("tbody");
    table.insertRow(0).append(...Object.values(await sync()).map((figure) => element("td", figure)));
    table.rows[SHOWN_SYNCS]?.remove();
  } catch (error) {
    status = `not in step: ${error.message}`;
  }
  document.querySelector("#status").textContent = `${entries.size} entries, ${status}`;
  const newest = [...entries].slice(-SHOWN_ENTRIES).reverse();
  document.querySelector("ul").replaceChildren(...newest.map((entry) => element("li", new TextDecoder().decode(entry))));
}

// One sync runs at a time, so that each row of the table is one exchange.
let syncs = syncAndShow();
const syncNext = () => (syncs = syncs.then(syncAndShow));

form.addEventListener("submit", (event) => {
  event.preventDefault();
  entries.add(`${new Date().toISOString()} ${form.elements.entry.value.toWellFormed()}`);
  form.reset();
  syncNext();
});
document.querySelector("#sync").addEventListener("click", syncNext);
setInterval(syncNext, SYNC_EVERY_MS);
