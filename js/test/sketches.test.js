import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";

import { BadSketchError, ExactSketch, MismatchError, OutOfMemoryError, Sketch, TooSmallError } from "xorsketch";
import { UsageError } from "xorsketch";

const ids = (from, to) => BigUint64Array.from({ length: to - from + 1 }, (_, at) => BigInt(from + at));
const file = (path) => readFileSync(new URL(path, import.meta.url));

test("sketches give their difference through bytes, in each layout", () => {
  for (const compact of [false, true]) {
    const [ours, theirs] = [ids(0, 100000), ids(3, 100001)].map((keys) =>
      Sketch.withCapacity(1000, { seed: 2n ** 64n - 1n, compact }).toggleAll(keys),
    );
    assert.ok(ours.capacity >= 1000);
    assert.throws(() => ours.decode(), TooSmallError);
    assert.deepEqual([...ours.merge(Sketch.fromBytes(theirs.toBytes())).decode()], [0n, 1n, 2n, 100001n]);
    assert.equal(ours.merge(ours).decode().length, 0);
  }
  const bytes = Sketch.withCapacity(1000).toggleAll(ids(3, 100001)).toBytes();
  assert.deepEqual([...Sketch.fromPrefix(bytes.subarray(0, 1000)).toggleAll(ids(1, 100000)).decode()], [1n, 2n, 100001n]);
});

test("a frozen sketch opens, and has its bytes again", () => {
  const frozen = new Uint8Array(file("../../tests/frozen/portable/foldable"));
  const sketch = Sketch.fromBytes(frozen);
  assert.deepEqual(sketch.decode(), ids(0, 99).map((id) => id * 0x9e3779b97f4a7c15n).sort());
  assert.deepEqual(sketch.toBytes(), frozen);
});

test("the exact sketch gives the true difference or an error", () => {
  const of = (from, to) => ExactSketch.checked(32, 25).toggleAll(ids(from, to));
  assert.deepEqual([...of(1, 1000).mergeBytes(of(3, 1001).toBytes()).decode()], [1n, 2n, 1001n]);
  assert.throws(() => of(1, 1023).merge(of(1, 2047)).decode(), TooSmallError);
  assert.throws(() => of(0, 1), UsageError);
  const vector = ExactSketch.checked(32, 3).toggleAll(BigUint64Array.of(1n, 1000n));
  assert.equal(Buffer.from(vector.toBytes()).toString("hex"), "ad475835877fe8ece903000001da830c2808a156");
  assert.equal(vector.merge(vector).decode().length, 0);
});

test("each failure has its class", () => {
  const sketch = Sketch.withCapacity(10);
  assert.throws(() => sketch.toggleAll([1n]), TypeError);
  assert.throws(() => sketch.merge(Sketch.withCapacity(10, { seed: 1n })), MismatchError);
  assert.throws(() => Sketch.withCapacity(10, { seed: -1n }), UsageError);
  assert.throws(() => Sketch.withCapacity(2e9), OutOfMemoryError);
  assert.throws(() => Sketch.fromBytes(sketch.toBytes().subarray(0, 200)), BadSketchError);
});

test("the module has vector instructions, and is at most 240 KB gzipped even as text", () => {
  const text = file("../dist/generated/module.js");
  assert.ok(gzipSync(text).length <= 240_000, `${gzipSync(text).length} bytes`);
  // This is i32x4.mul, which the bucket hash is made of.
  const module = Buffer.from(/"(.*)"/.exec(text)[1], "base64").toString("latin1");
  assert.ok(module.split("\xfd\xb5\x01").length > 100);
});
