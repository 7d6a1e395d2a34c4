// Runs the module of peers/ that the argument names. Each line of input is a call to one of its
// functions, as [name, arguments], and gets the result as a line of output.
"use strict";

const { createInterface } = require("node:readline");
const { stringify } = require("./peers/bigints");

const peer = require(`./peers/${process.argv[2]}`);
// Some packages log, and standard output is for results.
console.log = console.error;

(async () => {
  for await (const line of createInterface({ input: process.stdin })) {
    const [name, args] = JSON.parse(line);
    process.stdout.write(`${stringify((await peer[name](...args)) ?? null)}\n`);
  }
})();
