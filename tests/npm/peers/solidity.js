// Compiles Verifier.sol, and runs its functions in an EVM.
"use strict";

const { readFileSync } = require("node:fs");
const { createEVM } = require("@ethereumjs/evm");
const { Interface, getBytes } = require("ethers");
const solc = require("solc");

const read = (path) => ({ contents: readFileSync(require.resolve(path), "utf8") });
const input = {
  language: "Solidity",
  sources: { main: { content: read("./Verifier.sol").contents } },
  settings: {
    evmVersion: "cancun",
    outputSelection: { main: { Verifier: ["abi", "evm.deployedBytecode.object"] } },
  },
};
const output = JSON.parse(solc.compile(JSON.stringify(input), { import: read }));
if (output.errors?.some(({ severity }) => severity === "error")) {
  throw new Error(output.errors.map((error) => error.formattedMessage).join(""));
}
const compiled = output.contracts.main.Verifier;
const abi = new Interface(compiled.abi);
const code = getBytes(`0x${compiled.evm.deployedBytecode.object}`);
const evm = createEVM();

// Each gives the function's result, or the name of the error with which it reverts.
abi.forEachFunction(({ name }) => {
  exports[name] = async (...args) => {
    const data = getBytes(abi.encodeFunctionData(name, args));
    const { exceptionError, returnValue } = await (await evm).runCode({ code, data });
    return exceptionError
      ? abi.parseError(returnValue).name
      : abi.decodeFunctionResult(name, returnValue)[0];
  };
});
