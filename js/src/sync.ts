import { UsageError } from "./errors.js";
import { Items } from "./load.js";
import { Owner } from "./owner.js";
import { LENGTH_BYTES, MAX_U32, asBytes, asItem, pack, unpack, whole } from "./values.js";
import type { Item } from "./values.js";

const MIN_LIMIT = 1000;
const SECRET_BYTES = 16;

/** An iterator fetches so many items at a time. */
const PAGE_ITEMS = 1024;

/** What one side makes of a message. The reply and each item have a buffer of their own. */
export interface Answer {
  /** The message for the peer. With none, the exchange is over for both. */
  readonly reply: Uint8Array<ArrayBuffer> | null;
  /** Items that the peer lacks. */
  readonly ours: Uint8Array<ArrayBuffer>[];
  /** Items that this side lacks. It is up to the caller to add them. */
  readonly theirs: Uint8Array<ArrayBuffer>[];
}

export interface SyncSetOptions {
  /** 16 random bytes that the peers share. Whoever lacks them cannot craft items that cost more bytes. */
  readonly secret?: Uint8Array | undefined;
}

/**
 * A set of byte strings in their order, which finds its difference from a replica.
 *
 * One side makes an offer, and each side answers the other's last message until there is no reply.
 */
export class SyncSet extends Owner<Items> implements Iterable<Uint8Array<ArrayBuffer>> {
  readonly #all = this.range();

  constructor(items: Iterable<Item> = [], { secret }: SyncSetOptions = {}) {
    if (secret !== undefined && asBytes("the secret", secret).length !== SECRET_BYTES) {
      throw new UsageError(`a secret has 16 bytes, not ${secret.length}; use crypto.getRandomValues`);
    }
    super(new Items(secret));
    this.addAll(items);
  }

  get size(): number {
    return this.inner.size();
  }

  has(item: Item): boolean {
    return this.inner.contains(asItem(item));
  }

  add(item: Item): this {
    this.inner.insert(asItem(item));
    return this;
  }

  /** Adds each item, in one call of the engine. After an error the set is as it was. */
  addAll(items: Iterable<Item>): this {
    const packed = pack(items);
    this.inner.insert_all(packed);
    return this;
  }

  /** Takes an item out, and returns whether it was there. */
  delete(item: Item): boolean {
    return this.inner.remove(asItem(item));
  }

  /** Takes each item out, in one call of the engine. */
  deleteAll(items: Iterable<Item>): void {
    const packed = pack(items);
    this.inner.remove_all(packed);
  }

  clear(): void {
    this.inner.clear();
  }

  /** All items, as a scope to sync. */
  all(): Scope {
    return this.#all;
  }

  /** The items from `from` up to `to`, which is left out. The order is that of their bytes. */
  range(from?: Item | null, to?: Item | null): Scope {
    const range = pack(to === undefined || to === null ? [from ?? ""] : [from ?? "", to]);
    return new Scope(() => this.inner, { range, limit: MAX_U32, expecting: 0, pullOnly: false });
  }

  [Symbol.iterator](): Iterator<Uint8Array<ArrayBuffer>> {
    return this.#all[Symbol.iterator]();
  }
}

interface Settings {
  /** Its ends, packed. */
  readonly range: Uint8Array;
  readonly limit: number;
  readonly expecting: number;
  readonly pullOnly: boolean;
}

/**
 * The items that one side syncs, and how. It sees its set as that is at each call, and needs no freeing.
 *
 * An exchange is about the items in both sides' scopes. A side sends and reports nothing outside its own.
 */
export class Scope implements Iterable<Uint8Array<ArrayBuffer>> {
  readonly #items: () => Items;
  readonly #settings: Settings;

  /** Scopes come from `SyncSet.all` and `SyncSet.range`. */
  constructor(items: () => Items, settings: Settings) {
    this.#items = items;
    this.#settings = settings;
  }

  /** Keeps each message of both sides to so many bytes, which are at least 1,000. */
  withLimit(bytes: number): Scope {
    return new Scope(this.#items, { ...this.#settings, limit: whole("the limit", bytes, MIN_LIMIT) });
  }

  /** A hint that saves a round trip, if more than a few dozen items differ. */
  expecting(differences: number): Scope {
    return new Scope(this.#items, { ...this.#settings, expecting: whole("differences", differences, 0) });
  }

  /** Sends no items. */
  pullOnly(): Scope {
    return new Scope(this.#items, { ...this.#settings, pullOnly: true });
  }

  /** The message that starts an exchange. */
  offer(): Uint8Array<ArrayBuffer> {
    const { range, limit, expecting, pullOnly } = this.#settings;
    return this.#items().offer(range, limit, expecting, pullOnly) as Uint8Array<ArrayBuffer>;
  }

  /** Takes the peer's offer or reply. It throws `BadMessageError`, `MismatchError` or `OverLimitError`. */
  answer(message: Uint8Array): Answer {
    const { range, limit, expecting, pullOnly } = this.#settings;
    const packed = this.#items().answer(range, limit, expecting, pullOnly, asBytes("the message", message));
    const oursEnd = 1 + new DataView(packed.buffer).getUint32(0, true);
    const parts = unpack(packed, LENGTH_BYTES);
    const reply = parts[0]?.length ? parts[0] : null;
    return { reply, ours: parts.slice(1, oursEnd), theirs: parts.slice(oursEnd) };
  }

  /** The items in order. The set may change meanwhile, and those that stay in it come once each. */
  *[Symbol.iterator](): Iterator<Uint8Array<ArrayBuffer>> {
    const end = unpack(this.#settings.range).slice(1);
    for (let range = this.#settings.range; ; ) {
      const page = unpack(this.#items().page(range, PAGE_ITEMS));
      const last = page.at(-1);
      if (last === undefined) return;
      // The least item after the last is that with a zero behind it.
      const next = new Uint8Array(last.length + 1);
      next.set(last);
      range = pack([next, ...end]);
      yield* page;
    }
  }
}
