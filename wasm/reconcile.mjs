/** The keys that are only in `ours`, a BigUint64Array, or only in the set behind `sketch`, a Uint8Array. */
export function reconcile({ exports: engine }, sketch, ours) {
  // Memory may move whenever the engine is called, so each view of it is made afresh.
  const view = (Type, buffer, len) => {
    const address = buffer(len) >>> 0;
    if (address === 0) throw new Error("this needs more memory than the page has");
    return new Type(engine.memory.buffer, address, len);
  };
  view(Uint8Array, engine.bytes, sketch.length).set(sketch);
  view(BigUint64Array, engine.keys, ours.length).set(ours);
  const count = engine.reconcile();
  if (count < 0) throw new Error(new TextDecoder().decode(view(Uint8Array, engine.bytes, -count)));
  return view(BigUint64Array, engine.keys, count).slice().sort();
}
