// The server's page, in headless Chromium. With MERKLE_SCREENSHOTS set to a folder, it leaves pictures there.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync, spawn } = require("node:child_process");
const { once } = require("node:events");
const { mkdtempSync, readFileSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { after, afterEach, before, beforeEach, test } = require("node:test");
const { chromium } = require("playwright-core");

const COMMAND =
  process.env.MERKLE_COMMAND ?? join(__dirname, "../../target/debug/merkle-under-test");
const HOSTILE = `<img src=x> "a/b" &amp; 100% #${"w".repeat(60)}`;

const store = mkdtempSync(join(tmpdir(), "merkle-page-"));
const merkle = (command, args, input) =>
  execFileSync(COMMAND, [command, store, ...args.map(String)], { input, stdio: "pipe" });
const lines = (count, start = 0) =>
  Array.from({ length: count }, (_, at) => `item ${start + at}\n`).join("");
const leafOf = (name, index) => String(merkle("get", [name, index])).trim();

let server, url, browser, page, complaints;

before(async () => {
  merkle(
    "import",
    ["deposits", "-", "--hash-items", "--hash", "keccak256", "--depth", 20],
    lines(5),
  );
  merkle("retain", [3]);
  merkle("import", ["lean", "-", "--hash-items", "--lean", "--hash", "rfc6962"], lines(11));
  merkle("snapshot", ["block-7", "-", "--hash-items"], lines(6));
  merkle("create", ["deep", "--hash", "poseidon", "--depth", 63]);
  merkle("set", ["deep", "9007199254740993", 7, "--extend"]);
  for (const start of [5, 8, 11])
    merkle("import", ["deposits", "-", "--hash-items"], lines(3, start));

  server = spawn(COMMAND, ["serve", store, "--listen", "127.0.0.1:0", "--json"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  ({ url } = JSON.parse((await once(server.stdout, "data"))[0]));
  const executablePath =
    process.env.MERKLE_CHROMIUM ?? String(execFileSync("which", ["chromium"])).trim();
  // Playwright turns the browser's own traffic off. With no name but loopback's, it can reach nothing else.
  browser = await chromium.launch({
    executablePath,
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
});

after(async () => {
  await browser?.close();
  server?.kill();
  rmSync(store, { recursive: true });
});

beforeEach(async () => {
  page = await browser.newPage({
    viewport: { width: 1060, height: 800 },
    permissions: ["clipboard-read", "clipboard-write"],
  });
  complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on(
    "console",
    (message) => /status of 4\d\d/.test(message.text()) || complaints.push(message.text()),
  );
  page.on("request", (request) => {
    const { origin, pathname } = new URL(request.url());
    if (origin !== url || !/^\/($|v1\/trees)/.test(pathname)) complaints.push(request.url());
  });
  await page.goto(url);
});

afterEach(async () => {
  await page.close();
  assert.deepEqual(complaints, []);
});

const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

async function find(name, by, wanted, expected = "Leaf") {
  await page.locator("#trees a", { has: page.getByText(name, { exact: true }) }).click();
  await shows("h2", name);
  await page.locator("#result").waitFor({ state: "hidden" });
  await page.selectOption("#by", by);
  await page.fill("#wanted", String(wanted));
  await page.click("#find button");
  await shows("#found", expected);
}

/** From the leaf up: the path's box as `null`, and each sibling's value. */
const drawn = () =>
  page.$$eval("#path li:not(:first-child):not(.note)", (rows) =>
    rows.reverse().map((row) => [...row.children].map((box) => (box.className ? null : box.title))),
  );

async function screenshot(name) {
  const folder = process.env.MERKLE_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
}

test("by keyboard alone, it finds a leaf and copies its proof", async () => {
  const tabTo = async (text) => {
    const focused = () =>
      page.$eval(":focus", (it) => it.id || it.firstChild.textContent).catch(() => "");
    for (let presses = 0; (await focused()) !== text; presses++) {
      assert.ok(presses < 20, `${text} cannot be reached`);
      await page.keyboard.press("Tab");
    }
  };
  await shows("#trees", "deposits");
  await tabTo("deposits");
  await page.keyboard.press("Enter");
  await shows("#head", JSON.parse(merkle("info", ["deposits", "--json"])).root);
  await tabTo("wanted");
  await page.keyboard.type("5\n");
  await shows("#found", `Leaf 5 is ${leafOf("deposits", 5)}`);
  await screenshot("page");
  await tabTo("copy");
  await page.keyboard.press("Enter");
  await shows("#said", "Copied");
  const copied = await page.evaluate("navigator.clipboard.readText()");
  assert.equal(`${copied}\n`, String(merkle("prove", ["deposits", 5])));
});

test("each format downloads as the command writes it, or says why not", async () => {
  const cases = [
    ["deposits", ["zk-kit", "bincode", "optimisedmt", "siblings", "circom", "json"]],
    ["block-7", ["ckb", "molecule"]],
  ];
  for (const [name, formats] of cases) {
    await find(name, "value", leafOf(name, 4), "Leaf 4 is");
    for (const format of formats) {
      const bytes = merkle("prove", [name, 4, "--format", format]);
      const isBinary = ["bincode", "molecule"].includes(format);
      const text = isBinary ? `0x${bytes.toString("hex")}` : String(bytes).trim();
      await page.selectOption("#format", format);
      while ((await page.inputValue("#proof")) !== text) await page.waitForTimeout(10);
      const [download] = await Promise.all([
        page.waitForEvent("download"),
        page.click("#download"),
      ]);
      assert.deepEqual(readFileSync(await download.path()), isBinary ? bytes : Buffer.from(text));
    }
  }
  await page.selectOption("#format", "openzeppelin");
  await shows("#said", "sorts pairs");
  assert.ok(await page.isDisabled("#download"));
});

test("the path has each sibling on its side", async () => {
  const proof = (name, index) => JSON.parse(merkle("prove", [name, index]));
  await find("deposits", "index", 5);
  const [[a], [b], [c], [d]] = proof("deposits", 5).siblings;
  assert.deepEqual(await drawn(), [
    [a, null],
    [null, b],
    [c, null],
    [null, d],
  ]);
  await shows("#path", "16 levels at which every sibling is empty");

  // Leaf 10 of 11 moves up beside leaves 8 and 9, and their parent beside the first eight.
  await find("lean", "index", 10);
  assert.deepEqual(
    await drawn(),
    proof("lean", 10).siblings.map((it) => [it, null]),
  );
  // Item 2 of 6 is node 7, the left child of the left child of the left child.
  await find("block-7", "index", 2, "Leaf 2 is");
  assert.deepEqual(
    await drawn(),
    proof("block-7", 2).lemmas.map((it) => [null, it]),
  );
  await find("block-7", "index", 1, "Leaf 1 is");
  assert.deepEqual(
    await drawn(),
    proof("block-7", 1).lemmas.map((it) => [it, null]),
  );
});

test("it reads the past, keeps large indexes, and explains a miss", async () => {
  await find("deposits", "index", 12);
  assert.equal(await page.locator("#roots tr").count(), 4);
  await page.locator("#roots a").last().click();
  await shows("#found", "Leaf 12 is empty");
  await shows("#past", "a past root");
  await page.click("#newest");
  await shows("#found", leafOf("deposits", 12));
  assert.ok(await page.isHidden("#past"));

  await find("deep", "value", 7, "Leaf 9007199254740993 is");
  await find("lean", "index", 11, "out of range");
  assert.equal(await page.locator("#roots tr").count(), 1, "it has not changed");
  await page.goto(`${url}/#name=missing`);
  await shows("#problem", 'no tree or list named "missing"');
});

test("a commit while it loads leaves the proof and its drawing in step", async () => {
  merkle("import", ["busy", "-", "--hash-items"], lines(2));
  await page.reload();
  // Each of the first two requests for a proof comes after more commits than the store keeps.
  const overtake = async (route) => {
    for (let count = 0; count < 4; count++)
      merkle("import", ["busy", "-", "--hash-items"], lines(1));
    await route.continue();
  };
  await page.route("**/proof?*", overtake, { times: 2 });
  await page.goto(`${url}/#name=busy&index=1&format=circom`);
  await shows("#found", "at a newer root");
  const { root, len } = JSON.parse(merkle("info", ["busy", "--json"]));
  assert.deepEqual([len, await page.getAttribute("#path .own", "title")], [10, root]);
  assert.equal(JSON.parse(await page.inputValue("#proof")).root, String(BigInt(root)));
});

test("a name stays text, and the page fits a phone", async () => {
  merkle("import", [HOSTILE, "-", "--hash-items", "--arity", 5, "--depth", 3], lines(30));
  await page.setViewportSize({ width: 340, height: 700 });
  await page.reload();
  await find(HOSTILE, "index", 7);
  await screenshot("phone");
  assert.deepEqual([await page.textContent("h2"), await page.locator("img").count()], [HOSTILE, 0]);
  assert.deepEqual(
    (await drawn()).map((row) => row.indexOf(null)),
    [2, 1, 0],
  );
  assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"));
  await find("lean", "value", "<img src=x>", '"<img src=x>"');
  assert.equal(await page.locator("img").count(), 0);

  // Were the page to parse a name as HTML, the policy would stop it.
  await assert.rejects(page.evaluate("document.body.innerHTML = '<img src=x>'"), /TrustedHTML/);
  await page.waitForTimeout(100);
  assert.match(complaints.splice(0).join(), /TrustedHTML/);
});

test("a long list of names comes a page at a time", async () => {
  const had = JSON.parse(merkle("info", ["--json"])).length;
  for (let count = 0; count < 100; count++) merkle("create", [`more ${count}`, "--depth", 1]);
  await page.reload();
  await page.click("#more");
  await shows("#trees", "more 99");
  assert.deepEqual(
    [await page.locator("#trees a").count(), await page.isHidden("#more")],
    [had + 100, true],
  );
});
