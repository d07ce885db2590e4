// As timer.rs.

import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

import { SyncSet } from "../../js/dist/index.js";

const [ITEM_BYTES, ONE_SIDED, OFFSETS, REPEATS] = [32, 50, 20, 200];
const OWN = 2 * ONE_SIDED * OFFSETS;

/** @returns {number} */
const now = () => performance.now() / 1000;

/**
 * @param {SyncSet[]} sets
 * @returns {number} how many items the two sides got
 */
function exchange(sets) {
  let found = 0;
  for (let message = sets[0].all().offer(), side = 1; message !== null; side = 1 - side) {
    const answer = sets[side].all().answer(message);
    found += answer.theirs.length;
    message = answer.reply;
  }
  return found;
}

const data = new Uint8Array(readFileSync(process.env.ITEMS));
const items = Array.from({ length: data.length / ITEM_BYTES }, (_, at) =>
  data.subarray(at * ITEM_BYTES, (at + 1) * ITEM_BYTES),
);
const shared = items.slice(OWN);

createInterface({ input: process.stdin }).on("line", () => {
  let start = now();
  const sets = [new SyncSet(shared), new SyncSet(shared)];
  const loading = (now() - start) / 2;
  let [syncing, found] = [0, 0];
  for (let first = 0; first < OWN; first += 2 * ONE_SIDED) {
    const own = items.slice(first, first + 2 * ONE_SIDED);
    sets[0].addAll(own.slice(0, ONE_SIDED));
    sets[1].addAll(own.slice(ONE_SIDED));
    start = now();
    for (let repeat = 0; repeat < REPEATS; repeat++) found += exchange(sets);
    syncing += now() - start;
    sets.forEach((set) => set.addAll(own));
  }
  console.log(loading, syncing / (OFFSETS * REPEATS), found / (OFFSETS * REPEATS));
  sets.forEach((set) => set.free());
});
