// Compiles inclusion.circom, and makes its witnesses.
"use strict";

const { execFileSync } = require("node:child_process");
const { mkdirSync, readFileSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");

let calculator;

exports.compile = async (folder, arity, depth) => {
  const main = join(folder, "main.circom");
  mkdirSync(folder);
  writeFileSync(
    main,
    `pragma circom 2.1.0;
    include "peers/inclusion.circom";
    component main {public [root]} = Inclusion(${arity}, ${depth});`,
  );
  const args = [main, "--wasm", "-o", folder, "-l", join(__dirname, ".."), "-l", "node_modules"];
  const options = { cwd: join(__dirname, ".."), stdio: ["ignore", "ignore", "inherit"] };
  execFileSync(process.execPath, [require.resolve("circom2/cli.js"), ...args], options);
  const load = require(join(folder, "main_js", "witness_calculator.js"));
  const wasm = readFileSync(join(folder, "main_js", "main.wasm"));
  calculator = () => load(wasm);
};

// The witness's public root, or null if a constraint fails.
exports.witness = async (text) => {
  try {
    return (await (await calculator()).calculateWitness(JSON.parse(text), true))[1];
  } catch (error) {
    if (error.message.includes("Assert Failed")) {
      return null;
    }
    throw error;
  }
};
