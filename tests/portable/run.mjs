// Usage: node run.mjs FOLDER SKETCH. The folder has both modules, and the sketch holds the keys from 3 to 100,001.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import { reconcile } from "../../wasm/reconcile.mjs";

const [folder, sketch] = process.argv.slice(2);
// With no imports, a module can have no clock, thread or source of randomness.
const load = (name) => new WebAssembly.Instance(new WebAssembly.Module(readFileSync(`${folder}/${name}.wasm`)), {});

const checks = load("xorsketch_portable").exports;
for (const name of ["equals_the_frozen_files", "reconciles", "refuses_what_32_bits_cannot_address"]) {
  assert.equal(checks[name](), 1, name);
}

const page = load("xorsketch_wasm");
const ours = BigUint64Array.from({ length: 100000 }, (_, at) => BigInt(at + 1));
assert.deepEqual([...reconcile(page, readFileSync(sketch), ours)], [1n, 2n, 100001n]);
assert.throws(() => reconcile(page, new Uint8Array(100), ours), /not a sketch/);
