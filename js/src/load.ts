// Starts the engine. Its bytes are in a script, so that it loads in the same way from a disk, a server or a bundle.

import { initSync } from "./generated/engine.js";
import { BASE64 } from "./generated/module.js";

function decoded(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

// Base64 hides the module's patterns from a server's compression, so it is compressed beforehand.
const unpacked = new Blob([decoded(BASE64)]).stream().pipeThrough(new DecompressionStream("gzip"));
initSync({ module: await WebAssembly.compile(await new Response(unpacked).arrayBuffer()) });

export { Exact, Items, Peeled } from "./generated/engine.js";
