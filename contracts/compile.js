// @ts-check
// Compiles solidity/*.sol to compiled/*.hex, the creation code of each contract.
// With --check it writes nothing, and fails if compiled/ is not what it would write.

import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import solc from "solc";

/**
 * @typedef {{ evm: { bytecode: { object: string } } }} Contract
 * @typedef {object} Output
 * @property {{ formattedMessage: string }[]} [errors] Warnings too.
 * @property {Record<string, Record<string, Contract>>} contracts By file, then by name.
 */

const ROOT = path.dirname(fileURLToPath(import.meta.url));
const SOURCES = path.join(ROOT, "solidity");
const COMPILED = path.join(ROOT, "compiled");
const SOLC_VERSION = "0.8.30";
const SETTINGS = {
  optimizer: { enabled: true, runs: 200 },
  evmVersion: "cancun",
  // Without the hash of the sources, editing a comment changes no genesis.
  metadata: { bytecodeHash: "none" },
  outputSelection: { "*": { "*": ["evm.bytecode.object"] } },
};

/** @type {(message: string, status?: number) => never} */
const fail = (message, status = 1) => {
  console.error(message);
  process.exit(status);
};

/**
 * @param {string} folder
 * @param {string} extension
 * @returns {Map<string, string>} The text of each file, by its bare name.
 */
function read(folder, extension) {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder).sort() : [];
  return new Map(
    names
      .filter((name) => name.endsWith(extension))
      .map((name) => [name, fs.readFileSync(path.join(folder, name), "utf8")]),
  );
}

/** @returns {Map<string, string>} What compiled/ should hold. */
function compile() {
  if (!solc.version().startsWith(`${SOLC_VERSION}+`)) {
    fail(`solc is ${solc.version()}, not ${SOLC_VERSION}: run "npm ci"`);
  }
  const sources = Object.fromEntries(
    [...read(SOURCES, ".sol")].map(([name, content]) => [name, { content }]),
  );
  /** @type {Output} */
  const output = JSON.parse(
    solc.compile(JSON.stringify({ language: "Solidity", sources, settings: SETTINGS })),
  );
  if (output.errors?.length) {
    fail(output.errors.map((error) => error.formattedMessage).join("\n"));
  }
  return new Map(
    Object.values(output.contracts)
      .flatMap((file) => Object.entries(file))
      .filter(([, { evm }]) => evm.bytecode.object !== "") // Interfaces have no code.
      .map(([name, { evm }]) => [`${name}.hex`, `${evm.bytecode.object}\n`]),
  );
}

const args = process.argv.slice(2);
if (args.some((arg) => arg !== "--check")) fail("usage: node compile.js [--check]", 2);

const wanted = compile();
const present = read(COMPILED, ".hex");
const stale = [...new Set([...wanted.keys(), ...present.keys()])].filter(
  (name) => wanted.get(name)?.trim() !== present.get(name)?.trim(),
);

if (args.includes("--check")) {
  if (stale.length > 0) fail(`out of date: ${stale.join(", ")}; run "npm run compile"`);
} else {
  fs.mkdirSync(COMPILED, { recursive: true });
  for (const name of stale) {
    const code = wanted.get(name);
    if (code === undefined) fs.rmSync(path.join(COMPILED, name));
    else fs.writeFileSync(path.join(COMPILED, name), code);
  }
}
