// JSON in which a bigint is a decimal string.
"use strict";

exports.stringify = (data) =>
  JSON.stringify(data, (_, value) => (typeof value === "bigint" ? String(value) : value));

exports.parse = (text) =>
  JSON.parse(text, (_, value) => (typeof value === "string" ? BigInt(value) : value));
