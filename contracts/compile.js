// @ts-check
// Compiles solidity/*.sol to compiled/*.hex, the creation code of each contract, and
// solidity/counters/ to compiled/counters-*.hex, the deployed code from each compiler and setting.
// With --check it writes nothing, and fails if compiled/ is not what it would write.

import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import solc from "solc";
import oldSolc from "solc-0.4";

/**
 * @typedef {{ evm: Record<"bytecode" | "deployedBytecode", { object: string }> }} Contract
 * @typedef {object} Output
 * @property {{ formattedMessage: string }[]} [errors] Warnings too.
 * @property {Record<string, Record<string, Contract>>} contracts By file, then by name.
 */

const ROOT = path.dirname(fileURLToPath(import.meta.url));
const SOURCES = path.join(ROOT, "solidity");
const COMPILED = path.join(ROOT, "compiled");
const SOLC_VERSION = "0.8.30";
const OLD_SOLC_VERSION = "0.4.26";
const SETTINGS = {
  optimizer: { enabled: true, runs: 200 },
  evmVersion: "cancun",
  // Without the hash of the sources, editing a comment changes no genesis.
  metadata: { bytecodeHash: "none" },
  outputSelection: { "*": { "*": ["evm.bytecode.object", "evm.deployedBytecode.object"] } },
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

/**
 * @param {string} version
 * @param {Iterable<[string, string]>} files
 * @param {object} settings
 * @returns {Map<string, Contract>} By name.
 */
function build(version, files, settings) {
  const isOld = version === OLD_SOLC_VERSION;
  const compiler = isOld ? oldSolc : solc;
  if (!compiler.version().startsWith(`${version}+`)) {
    fail(`solc is ${compiler.version()}, not ${version}: run "npm ci"`);
  }
  const sources = Object.fromEntries([...files].map(([name, content]) => [name, { content }]));
  const input = JSON.stringify({ language: "Solidity", sources, settings });
  /** @type {Output} */
  const output = JSON.parse(isOld ? oldSolc.compileStandardWrapper(input) : solc.compile(input));
  if (output.errors?.length) {
    fail(output.errors.map((error) => error.formattedMessage).join("\n"));
  }
  return new Map(Object.values(output.contracts).flatMap((file) => Object.entries(file)));
}

/** @returns {[string, string][]} The same counters in every form that lazy storage must follow. */
function counters() {
  const sources = read(path.join(SOURCES, "counters"), ".sol");
  const { outputSelection } = SETTINGS;
  /** @type {[string, string, string, object][]} */
  const pipelines = [
    ["0.4", OLD_SOLC_VERSION, "Guarded", { outputSelection }],
    ["0.8", SOLC_VERSION, "Checked", SETTINGS],
    ["0.8-ir", SOLC_VERSION, "Checked", { ...SETTINGS, viaIR: true }],
  ];
  return pipelines.flatMap(([pipeline, version, contract, settings]) =>
    [false, true].map((enabled) => {
      const files = [...sources].filter(([name]) => name === `${contract}.sol`);
      const built = build(version, files, { ...settings, optimizer: { enabled, runs: 200 } });
      const { evm } = built.get(contract) ?? fail(`no contract ${contract}`);
      const name = `counters-${pipeline}-${enabled ? "optimised" : "plain"}`;
      return /** @type {[string, string]} */ ([name, evm.deployedBytecode.object]);
    }),
  );
}

/** @returns {Map<string, string>} What compiled/ should hold. */
function compile() {
  const contracts = [...build(SOLC_VERSION, read(SOURCES, ".sol"), SETTINGS)]
    .map(([name, { evm }]) => [name, evm.bytecode.object])
    .filter(([, code]) => code !== ""); // Interfaces have no code.
  return new Map([...contracts, ...counters()].map(([name, code]) => [`${name}.hex`, `${code}\n`]));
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
