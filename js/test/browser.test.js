// The example page in a real Chromium. It needs `cargo build --examples`, and `chromium` on the PATH or in $CHROMIUM.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";

import { buildSync } from "esbuild";
import { chromium } from "playwright-core";
import { SyncSet } from "xorsketch";

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
let server, browser, url;

before(async () => {
  server = spawn(`${process.env.CARGO_TARGET_DIR ?? path("../../target")}/debug/examples/list_server`);
  await once(server, "spawn");
  url = String(await once(server.stdout, "data")).trim();
  const executablePath = process.env.CHROMIUM ?? String(execFileSync("sh", ["-c", "command -v chromium"])).trim();
  browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-quic"] });
});

after(async () => {
  server.kill();
  await browser?.close();
});

test("two pages keep in step through the server, and show each other's text as text", async () => {
  const [writer, reader] = [await browser.newPage(), await browser.newPage()];
  for (const page of [writer, reader]) {
    await page.goto(url);
    await page.getByText("10000 entries, in step").waitFor();
  }
  const markup = "<img src=x onerror=document.body.remove()> <b>é</b>";
  await writer.getByLabel("New entry").fill(markup);
  await writer.getByRole("button", { name: "Add" }).click();
  await writer.getByText("10001 entries, in step").waitFor();
  await reader.getByRole("button", { name: "Sync now" }).click();
  await reader.getByText("10001 entries, in step").waitFor();

  assert.ok((await reader.locator("li").first().textContent()).endsWith(markup));
  assert.equal(await reader.locator("li bdi *").count(), 0);
  const rows = (await reader.locator("tbody tr").allInnerTexts()).map((row) => row.split("\t").map(Number));
  const [messages, bytes, sent] = rows.find((row) => row[3] === 1);
  assert.ok(messages === 2 && bytes < 600 && sent === 0, `${rows}`);
});

async function opened(options = {}, query = "") {
  const page = await browser.newPage(options);
  await page.goto(url + query);
  await page.getByText("entries, in step").waitFor();
  return page;
}

async function add(page, text) {
  await page.getByLabel("New entry").fill(text);
  await page.getByRole("button", { name: "Add" }).click();
}

test("with a server that hangs, an entry shows as unsent at once, and outlasts a reload", async () => {
  const page = await opened();
  await page.route("**/sync", () => {});
  await add(page, "written offline");
  assert.match(await page.locator("li.unsent").textContent(), /written offline/);
  assert.match(await page.getByRole("status").textContent(), /entries, 1 unsent$/);
  await page.getByText("1 unsent, the last sync failed: the server does not answer").waitFor();

  await page.reload();
  await page.locator("li.unsent").getByText("written offline").waitFor();
  await page.unroute("**/sync");
  await page.getByText("entries, in step").waitFor();
  assert.deepEqual([await page.locator("li.unsent").count(), await page.evaluate("localStorage.length")], [0, 0]);
  await (await opened()).getByText("written offline").waitFor();
});

test("a failed sync gives a reason, adds no row and keeps a selection, and a blank entry is refused", async () => {
  const page = await opened({}, "/?entry=a+query");
  await page.evaluate("getSelection().selectAllChildren(document.querySelector('bdi'))");
  const state = () => page.evaluate("[String(getSelection()), document.querySelector('tbody').rows.length]");
  await page.route("**/sync", (route) => route.fulfill({ status: 502 }));
  const before = await state();
  await page.evaluate("document.querySelector('#sync').click()");
  await page.getByText("status 502").waitFor();
  assert.deepEqual(await state(), before);
  await add(page, "   ");
  assert.equal(await page.locator("li.unsent").count(), 0);
});

test("the page fits 360 px, and shows Hebrew around a Latin word in its order", async () => {
  const page = await opened({ viewport: { width: 360, height: 640 } });
  await add(page, "x".repeat(300));
  await add(page, "אחת two שלוש");
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360);
  const [first, last] = await page.getByText("two").evaluate(({ firstChild: text }) =>
    [0, text.length - 1].map((at) => {
      const range = new Range();
      range.setStart(text, at);
      range.setEnd(text, at + 1);
      return range.getBoundingClientRect().x;
    }),
  );
  assert.ok(first > last);
});

test("nothing can be submitted before the script has loaded", async () => {
  const page = await browser.newPage();
  await page.route("**/list.js", (route) => route.abort());
  await page.goto(url);
  await page.getByLabel("New entry").fill("early");
  await page.keyboard.press("Enter");
  assert.ok(await page.getByRole("button", { name: "Add" }).isDisabled());
  assert.equal(page.url(), `${url}/`);
});

test("the server takes a chunked body beside an idle connection, and refuses another host's name", async () => {
  const idle = connect(new URL(url).port, "127.0.0.1");
  const status = async (headers) => {
    const post = request(`${url}/sync`, { method: "POST", headers, agent: false });
    const offer = new SyncSet().range("a", "b").offer();
    post.write(offer.subarray(0, 5));
    const [response] = await once(post.end(offer.subarray(5)), "response");
    return response.resume().statusCode;
  };
  const type = { "Content-Type": "application/octet-stream" };
  assert.deepEqual([await status(type), await status({ ...type, Host: "other.example" })], [200, 403]);
  idle.destroy();
});

test("a worker gets its first message, and a service worker starts", async () => {
  const contents = `
    import { SyncSet } from "xorsketch";
    onmessage = ({ data, source }) => (source ?? self).postMessage(new SyncSet(data).size);`;
  const script = buildSync({ stdin: { contents, resolveDir: path(".") }, bundle: true, format: "esm", write: false });
  const site = createServer(({ url }, response) => {
    response.setHeader("Content-Type", url === "/" ? "text/html" : "text/javascript");
    response.end(url === "/" ? "" : script.outputFiles[0].text);
  });
  await once(site.listen(0, "127.0.0.1").unref(), "listening");
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${site.address().port}/`);
  const sizes = await page.evaluate(async () => {
    const ask = (worker, listener, items) =>
      new Promise((resolve, reject) => {
        listener.onmessage = ({ data }) => resolve(data);
        setTimeout(reject, 10000, "no answer");
        worker.postMessage(items);
      });
    const worker = new Worker("worker.js", { type: "module" });
    const first = ask(worker, worker, ["a"]);
    await navigator.serviceWorker.register("worker.js", { type: "module" });
    const { active } = await navigator.serviceWorker.ready;
    return [await first, await ask(active, navigator.serviceWorker, ["a", "b"])];
  });
  assert.deepEqual(sizes, [1, 2]);
});

test("a bundle needs no other file, and `using` frees a set", async () => {
  const contents = `
    import { SyncSet } from "xorsketch";
    let kept;
    {
      using set = new SyncSet(["a", "b"]);
      kept = set;
      document.title = set.all().answer(new SyncSet().all().offer()).ours.length;
    }
    try { kept.size; } catch (error) { document.title += " " + error.name; }`;
  const stdin = { contents, resolveDir: path(".") };
  const bundle = buildSync({ stdin, bundle: true, format: "esm", minify: true, write: false });
  const page = await browser.newPage();
  await page.addScriptTag({ content: bundle.outputFiles[0].text, type: "module" });
  await page.waitForFunction("document.title.includes(' ')");
  assert.equal(await page.title(), "2 UsageError");
});
