// What is shown is in the address, after the `#`. Text from the store only ever becomes a text node.

/**
 * Integers are kept as their digits.
 * @typedef {{ name: string, kind: string, hash: string, len: string, root: string, version: string }} Head
 * @typedef {{ kind: "tree", root: string, index: string, leaf: string, siblings: string[][] }
 *   | { kind: "lean", root: string, len: string, index: string, leaf: string, siblings: string[] }
 *   | { kind: "list", root: string, len: string, indices: string[], leaves: string[], lemmas: string[] }
 * } Proof
 * @typedef {{ siblings: string[], place: number, isEmpty?: boolean }} Level
 * @typedef {{ index: bigint, leaf: string, levels: Level[] }} Path
 * @typedef {Record<string, string | undefined>} Params
 */

/** @type {(id: string) => HTMLElement} */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {(id: string) => HTMLInputElement} */
const field = (id) => /** @type {HTMLInputElement} */ (part(id));

/** @type {(tag: string, attributes: Params, ...children: (Node | string)[]) => HTMLElement} */
function make(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined) made.setAttribute(key, value);
  }
  made.append(...children);
  return made;
}

/** @type {(params: Params) => string} */
const query = (params) =>
  Object.entries(params)
    .flatMap(([key, value]) => (value ? [`${key}=${encodeURIComponent(value)}`] : []))
    .join("&");

/** @type {() => Params} */
const shown = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** @type {(error: unknown) => string} */
const explain = (error) => (error instanceof Error ? error.message : String(error));

/** @type {(path: string, params?: Params) => Promise<Response>} */
async function get(path, params = {}) {
  const reply = await fetch(`v1/trees${path}?${query(params)}`, { cache: "no-store" }).catch(() => {
    throw new Error("The server does not answer.");
  });
  if (reply.ok) return reply;
  const { error } = await reply.json().catch(() => ({}));
  throw new Error(error?.message ?? `The server answers ${reply.status}.`, { cause: error?.kind });
}

/**
 * `JSON.parse` would round an index past 2^53.
 * @template T
 * @param {Response} reply
 * @returns {Promise<T>}
 */
async function read(reply) {
  /** @type {(token: string) => string} */
  const quoted = (token) => (token[0] === '"' ? token : `"${token}"`);
  return JSON.parse((await reply.text()).replace(/"(?:[^"\\]|\\.)*"|\d+/g, quoted));
}

/** @type {string | undefined} The last name that is listed. */
let lastName;

async function listMore() {
  const reply = await get("", { limit: "100", after: lastName });
  /** @type {Head[]} */
  const heads = await read(reply);
  const links = heads.map(({ name, kind, len }) => {
    const text = [make("bdi", {}, name), make("small", {}, `${kind}, len ${len}`)];
    return make("a", { href: `#${query({ name })}` }, ...text);
  });
  part("trees").append(...links.map((link) => make("li", {}, link)));
  if (lastName) links[0]?.focus();
  lastName = heads.at(-1)?.name ?? lastName;
  part("more").hidden = !reply.headers.has("link");
  markName();
}

function markName() {
  const { name } = shown();
  for (const link of part("trees").querySelectorAll("a")) {
    link.ariaCurrent = link.firstChild?.textContent === name ? "page" : null;
  }
  part("hint").textContent = name
    ? ""
    : lastName
      ? "Choose a tree or a list."
      : "The store is empty.";
}

/** @type {(proof: Proof, head: Head) => Path} The levels go from the leaf up. */
function pathOf(proof, head) {
  if (proof.kind === "list") {
    let node = BigInt(proof.indices[0]);
    const index = node - BigInt(proof.len) + 1n;
    const levels = proof.lemmas.map((lemma) => {
      const place = Number(1n - (node % 2n));
      node = (node - 1n) / 2n;
      return { siblings: [lemma], place };
    });
    return { index, leaf: proof.leaves[0], levels };
  }
  const index = BigInt(proof.index);
  let [offset, last] = [index, BigInt(proof.kind === "lean" ? proof.len : head.len) - 1n];
  const levels = proof.siblings.map((level) => {
    // In a lean tree, a last node with no partner moves up unhashed.
    while (proof.kind === "lean" && offset === last && offset % 2n === 0n && offset > 0n) {
      [offset, last] = [offset / 2n, last / 2n];
    }
    const siblings = [level].flat();
    const arity = BigInt(siblings.length + 1);
    const place = Number(offset % arity);
    const isEmpty = place === 0 && offset >= last && head.root === proof.root;
    [offset, last] = [offset / arity, last / arity];
    return { siblings, place, isEmpty };
  });
  return { index, leaf: proof.leaf, levels };
}

/** @type {(label: string, value: string | undefined, role?: string) => HTMLElement} */
function box(label, value, role) {
  const short = value ? `${value.slice(0, 8)}…${value.slice(-6)}` : "of the row below";
  return make(
    "div",
    { class: role, title: value },
    make("small", {}, label),
    make("code", {}, short),
  );
}

/** @type {(path: Path, root: string) => void} */
function draw({ index, leaf, levels }, root) {
  /** @type {HTMLElement[]} */
  const rows = [];
  for (let level = 0; level < levels.length; level++) {
    const { siblings, place } = levels[level];
    const run = levels.slice(level).findIndex(({ isEmpty }) => !isEmpty);
    const empties = run < 0 ? levels.length - level : run;
    if (level > 0 && empties > 1) {
      rows.push(make("li", { class: "note" }, `${empties} levels at which every sibling is empty`));
      level += empties - 1;
      continue;
    }
    const boxes = siblings.map((it, at) => box(`${at < place ? "left" : "right"} sibling`, it));
    boxes.splice(
      place,
      0,
      level ? box("the hash", undefined, "own") : box(`leaf ${index}`, leaf, "own"),
    );
    rows.push(make("li", {}, ...boxes));
  }
  part("path").replaceChildren(make("li", {}, box("root", root, "own")), ...rows.reverse());
}

/** @type {File | undefined} The proof that is shown. */
let file;

/** Counts the addresses, so that a slow reply to an earlier one is dropped. */
let turn = 0;

/**
 * A proof, and the same in the format that is asked for, or why it has no such form.
 * @type {(route: string, head: Head, tries?: number) => Promise<[Proof, Blob | string]>}
 */
async function fetchProof(route, head, tries = 5) {
  const { root, index, value, format = "json" } = shown();
  const first = await get(`${route}/proof`, { index, value, at_root: root });
  /** @type {Proof} */
  const proof = await read(first.clone());
  if (format === "json") return [proof, await first.blob()];
  // It must be of the root that is drawn, whatever is committed meanwhile.
  const asked = { index: String(pathOf(proof, head).index), format, at_root: proof.root };
  try {
    return [proof, await (await get(`${route}/proof`, asked)).blob()];
  } catch (error) {
    if (!(error instanceof Error) || error.cause !== "root_not_kept")
      return [proof, explain(error)];
    if (tries > 1) return fetchProof(route, head, tries - 1);
    return [proof, "The tree changes too fast for this format. Keep some versions: merkle retain."];
  }
}

/** @type {(route: string, head: Head, isLate: () => boolean) => Promise<void>} */
async function showLeaf(route, head, isLate) {
  const [proof, reply] = await fetchProof(route, head);
  const path = pathOf(proof, head);
  const blob = typeof reply === "string" ? undefined : reply;
  const isJson = blob?.type === "application/json";
  const bytes = new Uint8Array((await blob?.arrayBuffer()) ?? []);
  if (isLate()) return;

  const isZero = proof.kind === "tree" && "zero" in head && head.zero === path.leaf;
  const holds = isZero ? "is empty, so its proof shows no member: " : "is ";
  part("found").replaceChildren(`Leaf ${path.index} ${holds}`, make("code", {}, path.leaf));
  if (proof.root !== head.root) part("found").append(", at a newer root than the head above");
  part("sorted").hidden = !head.hash.endsWith("-sorted");
  draw(path, proof.root);
  const hex = () => `0x${Array.from(bytes, (it) => it.toString(16).padStart(2, "0")).join("")}`;
  file = blob && new File([blob], `proof-${path.index}.${isJson ? "json" : "bin"}`);
  field("proof").value = !blob ? "" : isJson ? new TextDecoder().decode(bytes) : hex();
  part("said").textContent = typeof reply === "string" ? reply : "";
  field("copy").disabled = field("download").disabled = !blob;
  part("result").hidden = false;
}

/** @type {(head: Head, log: Head[]) => void} */
function showHead(head, log) {
  const { name, ...rest } = head;
  const isNew = part("name").textContent !== name || part("tree").hidden;
  part("name").textContent = name;
  document.title = `${name} - merkle`;
  const isNews = (/** @type {string[]} */ [key, it]) => key !== "first" || it !== "0";
  const entry = Object.entries(rest)
    .filter(isNews)
    .map(([key, it]) => [make("dt", {}, key), make("dd", {}, it)]);
  part("head").replaceChildren(...entry.flat());
  // A commit to another tree is a version too.
  const changes = log.filter(({ root }, at) => root !== log[at - 1]?.root).slice(0, 10);
  const rows = changes.map(({ version, len, root }) => {
    const link = { href: `#${query({ ...shown(), root })}` };
    const current = root === head.root ? "true" : undefined;
    const cells = [version, len, make("a", { ...link, "aria-current": current }, root)];
    return make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
  });
  const hadFocus = ["roots", "past"].some((id) => part(id).contains(document.activeElement));
  part("roots").replaceChildren(...rows);
  part("past").hidden = !shown().root || head.root === log[0]?.root;
  part("newest").setAttribute("href", `#${query({ ...shown(), root: undefined })}`);
  part("tree").hidden = false;
  if (isNew || hadFocus) part("name").focus();
}

/** @type {(...said: Node[]) => void} */
function clear(...said) {
  part("result").hidden = true;
  part("found").replaceChildren(...said);
}

async function show() {
  const [{ name, root, index, value, format = "json" }, mine] = [shown(), ++turn];
  const [route, isLate] = [`/${encodeURIComponent(name ?? "")}`, () => mine !== turn];
  markName();
  [field("wanted").value, field("format").value] = [index ?? value ?? "", format];
  if (index || value) field("by").value = index ? "index" : "value";
  part("problem").textContent = field("proof").value = "";
  field("copy").disabled = field("download").disabled = true;
  if (name !== part("name").textContent) clear();
  if (!name) document.title = "merkle";
  try {
    if (!name) return void (part("tree").hidden = true);
    if (/^\.\.?$/.test(name)) throw new Error(`A browser cannot ask for the name "${name}".`);
    const replies = await Promise.all([
      get(route, { at_root: root }),
      get(`${route}/log`, { limit: "1000" }),
    ]);
    /** @type {[Head, Head[]]} */
    const [head, log] = [await read(replies[0]), await read(replies[1])];
    if (isLate()) return;
    showHead(head, log);
    if (!index && !value) return clear();
    await showLeaf(route, head, isLate).catch((error) => {
      if (!isLate()) clear(make("span", { class: "bad" }, explain(error)));
    });
  } catch (error) {
    if (isLate()) return;
    part("tree").hidden = true;
    fail(error);
    const newest = make(
      "a",
      { href: `#${query({ ...shown(), root: undefined })}` },
      "Read the newest.",
    );
    if (root) part("problem").append(". ", newest);
  }
}

/** @type {(error: unknown) => void} */
function fail(error) {
  part("problem").textContent = explain(error);
}

/** @type {(changes: Params) => void} */
function go(changes) {
  const before = location.href;
  location.hash = query({ ...shown(), ...changes });
  if (location.href === before) show();
}

part("find").addEventListener("submit", (event) => {
  event.preventDefault();
  go({ index: undefined, value: undefined, [field("by").value]: field("wanted").value.trim() });
});
part("format").addEventListener("change", () => go({ format: field("format").value }));
part("more").addEventListener("click", () => listMore().catch(fail));
part("copy").addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(field("proof").value);
    part("said").textContent = "Copied.";
  } catch {
    // Browsers give the clipboard only to pages on HTTPS or on this machine.
    field("proof").focus();
    field("proof").select();
    part("said").textContent = document.execCommand("copy")
      ? "Copied."
      : "Press Ctrl-C to copy it.";
  }
});
part("download").addEventListener("click", () => {
  if (!file) return;
  const href = URL.createObjectURL(file);
  make("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});
addEventListener("hashchange", show);
listMore().then(show, fail);
