"use strict";

const js = require("@eslint/js");
const globals = require("globals");
const { configs } = require("typescript-eslint");

module.exports = [
  { ignores: ["dist"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["**/*.js"], languageOptions: { sourceType: "commonjs" } },
  ...configs.recommendedTypeChecked.map((config) => ({ ...config, files: ["js/**"] })),
  { files: ["js/**"], languageOptions: { parserOptions: { projectService: true } } },
];
