/// <reference lib="esnext.disposable" preserve="true" />
import { UsageError } from "./errors.js";

/**
 * An object that has memory in the WebAssembly module. That is given back by `free()`, at the end of a `using`
 * block, or else some time after the collector has found the object unreachable.
 */
export abstract class Owner<Inner extends { free(): void }> {
  #inner: Inner | null;

  protected constructor(inner: Inner) {
    this.#inner = inner;
  }

  protected get inner(): Inner {
    if (this.#inner === null) throw new UsageError("this object has been freed; make a new one");
    return this.#inner;
  }

  /** Gives the memory back now. A second call does nothing, and any other is an error. */
  free(): void {
    this.#inner?.free();
    this.#inner = null;
  }

  [Symbol.dispose](): void {
    this.free();
  }
}
