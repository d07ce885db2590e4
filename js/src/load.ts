// Starts the engine. Its bytes are in a script, so that it loads in the same way from a disk, a server or a bundle.

import { initSync } from "./generated/engine.js";
import { BASE64 } from "./generated/module.js";

function decoded(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

// Nothing is awaited here. That would lose a worker's first messages, and a service worker would refuse it.
initSync({ module: decoded(BASE64) });

export { Exact, Items, Peeled } from "./generated/engine.js";
