// The example page in a real Chromium. It needs `cargo build --examples`, and `chromium` on the PATH or in $CHROMIUM.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";

import { buildSync } from "esbuild";
import { chromium } from "playwright-core";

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
  assert.equal(await reader.locator("li *").count(), 0);
  const rows = (await reader.locator("tbody tr").allInnerTexts()).map((row) => row.split("\t").map(Number));
  const [messages, bytes, sent] = rows.find((row) => row[3] === 1);
  assert.ok(messages === 2 && bytes < 500 && sent === 0, `${rows}`);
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
