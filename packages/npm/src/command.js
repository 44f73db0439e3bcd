#!/usr/bin/env node
// The `stuntdb` command, which hands over to the binary of the platform's package.

const { spawn } = require("node:child_process");
const { constants } = require("node:os");
const { bundled, MISSING } = require("./binary.js");

/** @type {(message: string) => never} */
const fail = (message) => {
  console.error(message);
  process.exit(1);
};

const binary = bundled() ?? fail(MISSING);
const child = spawn(binary, process.argv.slice(2), { stdio: "inherit" });

for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"])) {
  // Ctrl-C reaches the binary by itself, and a second one would cut a test run's clean-up short.
  const isFromKeyboard = signal === "SIGINT" && process.stdin.isTTY;
  process.on(signal, () => isFromKeyboard || child.kill(signal));
}
child.on("error", (error) => fail(`cannot run ${binary}: ${error.message}`));
child.on("exit", (status, signal) =>
  process.exit(signal ? 128 + constants.signals[signal] : status),
);
