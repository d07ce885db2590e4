import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { runInNewContext } from "node:vm";

import { BadMessageError, MismatchError, OverLimitError, SyncSet, UsageError, XorsketchError } from "xorsketch";

import { initSync } from "../dist/generated/engine.js";

const numbered = (from, to) => Array.from({ length: to - from }, (_, at) => `item ${100000 + from + at}`);
const texts = (items) => [...items].map((item) => new TextDecoder().decode(item));

/** The messages, and each side's lists. */
function exchange(...scopes) {
  const messages = [scopes[0].offer()];
  const sides = scopes.map(() => ({ ours: [], theirs: [] }));
  for (;;) {
    const answer = scopes[messages.length % 2].answer(messages.at(-1));
    for (const [name, list] of Object.entries(sides[messages.length % 2])) {
      list.push(...texts(answer[name]));
      list.sort();
    }
    if (answer.reply === null) return { messages, sides };
    assert.equal(answer.reply.buffer.byteLength, answer.reply.length);
    messages.push(answer.reply);
  }
}

test("a set has each item once, in the order of its UTF-8", () => {
  const set = new SyncSet(["\u{1f600}", "\uffff", "é", "", "a", Buffer.from("xa").subarray(1)]);
  assert.deepEqual(texts(set), ["", "a", "é", "\uffff", "\u{1f600}"]);
  assert.ok(set.has(Uint8Array.of(0xc3, 0xa9)) && set.has(runInNewContext("Uint8Array.of(97)")) && !set.has("b"));
  assert.deepEqual([set.delete("a"), set.delete("a"), set.add("b").add("b").size], [true, false, 5]);
  set.deleteAll(new Set(["", "b", "absent"]));
  assert.equal(set.size, 3);
  set.clear();
  assert.deepEqual([...set], []);
});

test("other values are refused, and change nothing", () => {
  const set = new SyncSet(["old"]);
  for (const item of [7, null, [1], new ArrayBuffer(1), new Uint16Array(1)]) {
    assert.throws(() => set.addAll(["new", item]), TypeError);
  }
  assert.throws(() => set.addAll("text"), TypeError);
  assert.throws(() => set.add("\ud83d"), UsageError);
  for (const limit of [999, 1200.5, NaN, 2 ** 32 + 1200]) assert.throws(() => set.all().withLimit(limit), UsageError);
  assert.throws(() => new SyncSet([], { secret: new Uint8Array(15) }), UsageError);
  assert.deepEqual(texts(set), ["old"]);
});

test("a generator may refill one buffer", () => {
  function* refilled(...letters) {
    const buffer = new Uint8Array(1);
    for (const letter of letters) yield buffer.fill(letter.charCodeAt(0));
  }
  const set = new SyncSet(refilled("a", "b", "c", "d"));
  set.deleteAll(refilled("a", "c"));
  assert.deepEqual(texts(set), ["b", "d"]);
});

test("each item has a buffer of its own", () => {
  const [full, empty] = [new SyncSet(numbered(0, 10)), new SyncSet()];
  const { ours, reply } = full.all().answer(empty.all().offer());
  const items = [...full, ...ours, ...empty.all().answer(reply).theirs];
  assert.deepEqual(items.map((item) => structuredClone(item).buffer.byteLength), Array(30).fill(11));
});

test("an iterator outlasts changes", () => {
  const set = new SyncSet(numbered(0, 5000));
  const seen = [];
  for (const item of set.range("item 100010", "item 104000")) {
    seen.push(item);
    set.delete(item);
  }
  assert.deepEqual(texts(seen), numbered(10, 4000));
});

test("scopes, limits, hints and pulls", () => {
  const [ours, theirs] = [new SyncSet(numbered(0, 5000)), new SyncSet(numbered(300, 5400))];
  assert.deepEqual(exchange(ours.all(), theirs.all()).sides[0], { ours: numbered(0, 300), theirs: numbered(5000, 5400) });
  assert.deepEqual(exchange(ours.range("item 100200"), theirs.range(null, "item 105100")).sides[1], {
    ours: numbered(5000, 5100),
    theirs: numbered(200, 300),
  });
  const { messages, sides } = exchange(ours.all().withLimit(1200).pullOnly(), theirs.all());
  assert.ok(messages.every((message) => message.length <= 1200));
  assert.deepEqual([[...new Set(sides[0].theirs)], sides[1].theirs], [numbered(5000, 5400), []]);
  assert.equal(exchange(ours.all().expecting(700), theirs.all()).messages.length, 3);
  assert.deepEqual(exchange(new SyncSet().all(), new SyncSet([""]).all()).sides[0].theirs, [""]);
});

test("each failure has its class and the engine's message, and leaves the set usable", () => {
  const set = new SyncSet([new Uint8Array(2000)]);
  for (const [message, type, text] of [
    [set.all().offer().subarray(0, 20), BadMessageError, /cut short/],
    [new SyncSet([], { secret: new Uint8Array(16).fill(1) }).all().offer(), MismatchError, /another secret/],
    [new SyncSet().all().withLimit(1200).offer(), OverLimitError, /2000 bytes cannot fit/],
  ]) {
    assert.throws(
      () => set.all().answer(message),
      (error) => error instanceof type && error instanceof XorsketchError && text.test(error.message),
    );
  }
  assert.equal(set.add("more").size, 2);
});

test("memory is given back by free, by dispose and by the collector", async () => {
  const items = numbered(0, 50000);
  const ways = {
    free: (set) => set.free(),
    dispose: (set) => set[Symbol.dispose](),
    collector: () => setTimeout(1).then(globalThis.gc).then(() => setTimeout(10)),
  };
  for (const [name, release] of Object.entries(ways)) {
    const before = initSync().memory.buffer.byteLength;
    for (let round = 0; round < 30; round++) await release(new SyncSet(items));
    // Thirty such sets take 100 MB.
    assert.ok(initSync().memory.buffer.byteLength - before < 30e6, name);
  }
  const set = new SyncSet();
  const scope = set.all();
  set.free();
  set.free();
  assert.throws(() => set.size, UsageError);
  assert.throws(() => scope.offer(), /freed/);
});
