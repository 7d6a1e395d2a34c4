// Builds the addon with Cargo, and puts it in dist/ under the name of this platform.

import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, rmSync } from "node:fs";

const args = ["build", "--release", "--locked", "--message-format=json-render-diagnostics"];
const cargo = spawnSync("cargo", args, {
  encoding: "utf8",
  maxBuffer: Infinity,
  stdio: ["ignore", "pipe", "inherit"],
});
if (cargo.status !== 0) {
  console.error(
    `cargo failed: ${cargo.error?.message ?? "see above"}; it needs Rust and a C compiler`,
  );
  process.exit(1);
}

/** @type {{ target?: { name: string }, filenames?: string[] }[]} */
const messages = cargo.stdout
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));
const library = messages.findLast(({ target }) => target?.name === "merkle_node")?.filenames?.[0];
if (library === undefined) throw new Error("cargo did not name the library that it built");

const addon = `dist/merkle-lmdb.${process.platform}-${process.arch}.node`;
mkdirSync("dist", { recursive: true });
// Writing over it would crash any process that has it loaded.
rmSync(addon, { force: true });
copyFileSync(library, addon);
