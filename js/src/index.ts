export {
  BadMessageError,
  BadSketchError,
  MismatchError,
  OutOfMemoryError,
  OverLimitError,
  TooSmallError,
  UsageError,
  XorsketchError,
} from "./errors.js";
export { ExactSketch, Sketch } from "./sketches.js";
export type { SketchOptions } from "./sketches.js";
export { SyncSet } from "./sync.js";
export type { Answer, Scope, SyncSetOptions } from "./sync.js";
export type { Item } from "./values.js";
