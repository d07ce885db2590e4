// Usage: node run.mjs MODULE
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

// With no imports, a module can have no clock, thread or source of randomness.
const checks = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(process.argv[2])), {}).exports;
for (const name of ["equals_the_frozen_files", "reconciles", "refuses_what_32_bits_cannot_address", "refuses_large_numbers_in_messages"]) {
  assert.equal(checks[name](), 1, name);
}
