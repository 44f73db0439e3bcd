// Builds the main tarball and one platform's, and prints their paths.

const fs = require("node:fs");
const path = require("node:path");
const { parseArgs } = require("node:util");
const { gzipSync } = require("node:zlib");

const USAGE = "usage: build.js --bundle DIR --platform PLATFORM --version VERSION --out DIR";
const PLATFORMS = ["linux-x64", "linux-arm64", "darwin-x64", "darwin-arm64", "win32-x64"];
const ROOT = path.join(__dirname, "../..");
const BLOCK = 512;

/** @typedef {Record<string, Buffer>} Files */

/** @type {(folder: string, prefix: string) => Files} */
function filesIn(folder, prefix) {
  const names = fs.readdirSync(folder).sort();
  return Object.fromEntries(
    names.map((it) => [prefix + it, fs.readFileSync(path.join(folder, it))]),
  );
}

/** @param {string} version */
function mainManifest(version) {
  // A platform's package is an optional peer, which no package manager looks up in a registry.
  const peers = {
    ...Object.fromEntries(PLATFORMS.map((it) => [`stuntdb-${it}`, version])),
    "@jest/globals": "*",
    vitest: "*",
  };
  return {
    name: "stuntdb",
    description: "A stunt double for PostgreSQL and MySQL: the command, types and test fixtures",
    engines: { node: ">=20.16" },
    bin: { stuntdb: "src/command.js" },
    types: "./stuntdb.d.ts",
    exports: {
      ".": { types: "./stuntdb.d.ts", default: "./src/sdk.js" },
      "./fixtures": "./src/fixtures.js",
      "./jest": "./src/jest.js",
      "./jest/results": "./src/jest-results.js",
      "./jest/setup": "./src/jest-setup.js",
      "./node-test": "./src/node-test.js",
      "./package.json": "./package.json",
      "./vitest": "./src/vitest.mjs",
      "./vitest/config": "./src/vitest-config.mjs",
    },
    peerDependencies: peers,
    peerDependenciesMeta: Object.fromEntries(
      Object.keys(peers).map((it) => [it, { optional: true }]),
    ),
  };
}

/**
 * One file of a tar archive. Unlike `npm pack`, this keeps the binary executable on any system.
 * @type {(name: string, data: Buffer, mode: number) => Buffer[]}
 */
function tarEntry(name, data, mode) {
  if (Buffer.byteLength(name) > 100) throw new Error(`${name} is too long a name for a tarball`);
  const header = Buffer.alloc(BLOCK);
  /** @type {(value: number, at: number, width: number) => void} */
  const octal = (value, at, width) => header.write(value.toString(8).padStart(width, "0"), at);
  header.write(name);
  octal(mode, 100, 7);
  octal(0, 108, 7);
  octal(0, 116, 7);
  octal(data.length, 124, 11);
  // This is the fixed date that npm gives every file, so that equal files give an equal tarball.
  octal(Date.parse("1985-10-26T08:15:00Z") / 1000, 136, 11);
  header.write("        0", 148);
  header.write("ustar\u000000", 257);
  const checksum = header.reduce((sum, byte) => sum + byte);
  header.write(`${checksum.toString(8).padStart(6, "0")}\0`, 148);
  return [header, data, Buffer.alloc((BLOCK - (data.length % BLOCK)) % BLOCK)];
}

function main() {
  const text = /** @type {const} */ ({ type: "string" });
  const options = { bundle: text, platform: text, version: text, out: text };
  const { bundle, platform, version, out } = parseArgs({ options }).values;
  if (!bundle || !platform || !version || !out) throw new Error(USAGE);
  if (!PLATFORMS.includes(platform)) throw new Error(`--platform takes ${PLATFORMS.join(", ")}`);
  if (!/^\d+\.\d+\.\d+(-[\w.]+)?$/.test(version)) throw new Error("--version is not like 1.2.0");
  const [os, cpu] = platform.split("-");
  const binary = os === "win32" ? "stuntdb.exe" : "stuntdb";
  if (!fs.existsSync(path.join(bundle, binary))) {
    throw new Error(`${bundle} has no ${binary}, so it is no bundle for ${platform}`);
  }

  /** @type {(manifest: Record<string, unknown>, files: Files, program: string) => void} */
  const pack = (manifest, files, program) => {
    const full = { ...manifest, version, license: "MIT OR Apache-2.0" };
    files["package.json"] = Buffer.from(`${JSON.stringify(full, null, 2)}\n`);
    for (const name of ["LICENSE-APACHE", "LICENSE-MIT"]) {
      files[name] = fs.readFileSync(path.join(ROOT, name));
    }
    const entries = Object.entries(files).flatMap(([name, data]) =>
      tarEntry(`package/${name}`, data, name === program ? 0o755 : 0o644),
    );
    const tarball = path.join(out, `${manifest.name}-${version}.tgz`);
    fs.writeFileSync(tarball, gzipSync(Buffer.concat([...entries, Buffer.alloc(2 * BLOCK)])));
    console.log(tarball);
  };

  fs.mkdirSync(out, { recursive: true });
  const types = fs.readFileSync(path.join(ROOT, "guest-sdk/javascript/stuntdb.d.ts"));
  const sources = { ...filesIn(path.join(__dirname, "src"), "src/"), "stuntdb.d.ts": types };
  pack(mainManifest(version), sources, "src/command.js");
  const description = `The stuntdb binary for ${platform}`;
  const own = {
    name: `stuntdb-${platform}`,
    description,
    os: [os],
    cpu: [cpu],
    preferUnplugged: true,
  };
  pack(own, filesIn(bundle, "bundle/"), `bundle/${binary}`);
}

try {
  main();
} catch (error) {
  console.error(/** @type {Error} */ (error).message);
  process.exitCode = 2;
}
