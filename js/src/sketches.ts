import { UsageError } from "./errors.js";
import { Exact, Peeled } from "./load.js";
import { Owner } from "./owner.js";
import { asBytes, asKeys, whole } from "./values.js";

export interface SketchOptions {
  /** Sketches merge only under one seed, of 64 bits. The default is 0. */
  readonly seed?: bigint | undefined;
  /** The smallest layout, which merges only with its own capacity and has no useful prefix. */
  readonly compact?: boolean | undefined;
}

/** A set of 64-bit keys, which come back once few enough are left. It gives the true set or an error. */
export class Sketch extends Owner<Peeled> {
  /** The sketch of no keys, which decodes up to `capacity` of them. */
  static withCapacity(capacity: number, { seed = 0n, compact = false }: SketchOptions = {}): Sketch {
    if (BigInt.asUintN(64, seed) !== seed) throw new UsageError(`the seed is ${seed}; give a bigint of 64 bits`);
    return new Sketch(new Peeled(whole("the capacity", capacity, 1), seed, compact));
  }

  /** Reads what `toBytes`, another language or the command wrote. */
  static fromBytes(bytes: Uint8Array): Sketch {
    return new Sketch(Peeled.from_bytes(asBytes("the sketch", bytes)));
  }

  /** Reads the start of such bytes, as a smaller sketch. */
  static fromPrefix(bytes: Uint8Array): Sketch {
    return new Sketch(Peeled.from_prefix(asBytes("the sketch", bytes)));
  }

  /** The most keys that decode in all but one case in 10,000. */
  get capacity(): number {
    return this.inner.capacity() >>> 0;
  }

  /** Adds each key that is absent, and removes each that is present. */
  toggleAll(keys: BigUint64Array): this {
    this.inner.toggle_all(asKeys(keys));
    return this;
  }

  /** Keeps the keys that are in exactly one of the two. The result has the smaller size. */
  merge(other: Sketch): this {
    if (!(other instanceof Sketch)) throw new TypeError("a Sketch merges only with a Sketch");
    if (other === this) this.inner.clear();
    else this.inner.merge(other.inner);
    return this;
  }

  toBytes(): Uint8Array<ArrayBuffer> {
    return this.inner.to_bytes() as Uint8Array<ArrayBuffer>;
  }

  /** The keys in rising order, or `TooSmallError`. The sketch stays as it was. */
  decode(): BigUint64Array {
    return this.inner.decode().sort();
  }
}

/** The smallest sketch, for up to about 50 differences. It gives the true set or an error. */
export class ExactSketch extends Owner<Exact> {
  /** An empty sketch of keys of 2 to 64 bits, none of them 0. Its bytes are a checksum, and `capacity` words. */
  static checked(bits: number, capacity: number): ExactSketch {
    return new ExactSketch(new Exact(whole("bits", bits, 2, 64), whole("the capacity", capacity, 1)));
  }

  /** The most keys that decode. */
  get capacity(): number {
    return this.inner.capacity();
  }

  /** Adds each key that is absent, and removes each that is present. After an error the sketch is as it was. */
  toggleAll(keys: BigUint64Array): this {
    this.inner.toggle_all(asKeys(keys));
    return this;
  }

  /** Keeps the keys that are in exactly one of the two. The result has the lesser capacity. */
  merge(other: ExactSketch): this {
    if (!(other instanceof ExactSketch)) throw new TypeError("an ExactSketch merges only with an ExactSketch");
    if (other === this) return this.mergeBytes(this.toBytes());
    this.inner.merge(other.inner);
    return this;
  }

  /** Merges with what `toBytes` gave, or with a prefix of it that ends with a word. */
  mergeBytes(bytes: Uint8Array): this {
    this.inner.merge_bytes(asBytes("the sketch", bytes));
    return this;
  }

  toBytes(): Uint8Array<ArrayBuffer> {
    return this.inner.to_bytes() as Uint8Array<ArrayBuffer>;
  }

  /** The keys in rising order, or `TooSmallError`. */
  decode(): BigUint64Array {
    return this.inner.decode();
  }
}
