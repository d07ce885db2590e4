/** The base of all the package's errors. A value of the wrong type is a `TypeError`. */
export class XorsketchError extends Error {
  override name = "XorsketchError";
}

/** An argument is out of range, or the object has been freed. */
export class UsageError extends XorsketchError {
  override name = "UsageError";
}

/** The bytes are no sync message, or are damaged, cut short or from a later release. */
export class BadMessageError extends XorsketchError {
  override name = "BadMessageError";
}

/** The bytes are no sketch, or are damaged, cut short or from a later release. */
export class BadSketchError extends XorsketchError {
  override name = "BadSketchError";
}

/** The two sides differ in their secret, seed, width or layout. */
export class MismatchError extends XorsketchError {
  override name = "MismatchError";
}

/** The sketch holds more keys than it can give back. */
export class TooSmallError extends XorsketchError {
  override name = "TooSmallError";
}

/** An item fits no message under the limit. */
export class OverLimitError extends XorsketchError {
  override name = "OverLimitError";
}

/** The sketch does not fit in the module's memory. */
export class OutOfMemoryError extends XorsketchError {
  override name = "OutOfMemoryError";
}

const CLASSES = {
  UsageError,
  BadMessageError,
  BadSketchError,
  MismatchError,
  TooSmallError,
  OverLimitError,
  OutOfMemoryError,
};

/** The engine throws what this returns. */
export function errorNamed(name: keyof typeof CLASSES, message: string): XorsketchError {
  return new CLASSES[name](message);
}
