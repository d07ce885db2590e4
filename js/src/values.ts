// From what callers hold to what the engine takes. Nothing is cast: WebAssembly would wrap or round it unseen.

import { UsageError } from "./errors.js";

/** A string stands for its UTF-8. */
export type Item = Uint8Array | string;

export const MAX_U32 = 2 ** 32 - 1;
export const LENGTH_BYTES = 4;

const encoder = new TextEncoder();

/** Unlike `instanceof`, this knows the arrays of other frames and contexts too. */
function isArrayOf(type: string, value: unknown): boolean {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === type;
}

export function asBytes(name: string, value: Uint8Array): Uint8Array {
  if (value instanceof Uint8Array || isArrayOf("Uint8Array", value)) return value;
  throw new TypeError(`${name} is no Uint8Array; wrap an ArrayBuffer in one`);
}

export function asItem(value: Item): Uint8Array {
  if (typeof value !== "string") {
    if (value instanceof Uint8Array || isArrayOf("Uint8Array", value)) return value;
    throw new TypeError("an item is neither a Uint8Array nor a string; encode it as one");
  }
  // Two strings that differ only in such halves would become one item.
  if (!value.isWellFormed()) throw new UsageError("an item has half of a surrogate pair; give its bytes instead");
  return encoder.encode(value);
}

export function asKeys(value: BigUint64Array): BigUint64Array {
  if (isArrayOf("BigUint64Array", value)) return value;
  throw new TypeError("the keys are no BigUint64Array; make one with BigUint64Array.from");
}

export function whole(name: string, value: number, least: number, most = MAX_U32): number {
  if (typeof value !== "number") throw new TypeError(`${name} is no number; give an integer`);
  if (Number.isInteger(value) && least <= value && value <= most) return value;
  throw new UsageError(`${name} is ${value}; give an integer from ${least} to ${most}`);
}

/** Each item after its length, end to end, so that all cross into the module in one call. */
export function pack(items: Iterable<Item>): Uint8Array {
  if (typeof items === "string") throw new TypeError("the items are one string; put it in an array");
  let packed = new Uint8Array(64);
  let view = new DataView(packed.buffer);
  let at = 0;
  // Each item is copied as it comes, since an iterator may refill one buffer.
  for (const item of items) {
    const bytes = asItem(item);
    const end = at + LENGTH_BYTES + bytes.length;
    if (end > packed.length) {
      const larger = new Uint8Array(Math.max(end, 2 * packed.length));
      larger.set(packed);
      [packed, view] = [larger, new DataView(larger.buffer)];
    }
    view.setUint32(at, bytes.length, true);
    packed.set(bytes, at + LENGTH_BYTES);
    at = end;
  }
  return packed.subarray(0, at);
}

/** The items from `start` on. Each has a buffer of its own, since storing or posting a view copies all of its buffer. */
export function unpack(packed: Uint8Array, start = 0): Uint8Array<ArrayBuffer>[] {
  const view = new DataView(packed.buffer, packed.byteOffset);
  const items = [];
  for (let at = start; at < packed.length; ) {
    const end = at + LENGTH_BYTES + view.getUint32(at, true);
    items.push(packed.slice(at + LENGTH_BYTES, end));
    at = end;
  }
  return items;
}
