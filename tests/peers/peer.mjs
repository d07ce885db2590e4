// The JavaScript peer of pairs.py, which says what it does.

import { SyncSet } from "../../js/dist/index.js";

async function* framesOf(input) {
  let rest = Buffer.alloc(0);
  for await (const chunk of input) {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 4 && rest.length >= 4 + rest.readUInt32LE()) {
      const end = 4 + rest.readUInt32LE();
      yield rest.subarray(4, end);
      rest = rest.subarray(end);
    }
  }
}

function send(frame) {
  process.stdout.write(Buffer.concat([new Uint8Array(Uint32Array.of(frame.length).buffer), frame]));
}

const [role, secret, from, to, limit, count] = process.argv.slice(2);
const frames = framesOf(process.stdin);
const set = new SyncSet([], { secret: Buffer.from(secret) });
for (let left = Number(count); left > 0; left--) set.add((await frames.next()).value);
const scope = set.range(from, to).withLimit(Number(limit));
if (role === "offer") send(scope.offer());
for await (const message of frames) {
  if (message.length === 0) break;
  const answer = scope.answer(message);
  set.addAll(answer.theirs);
  send(answer.reply ?? new Uint8Array());
}
for (const item of set) send(item);
