// Starts stuntdb, the browser and drivers. STUNTDB names the binary.

const assert = require("node:assert/strict");
const { execFileSync, spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { Client } = require("pg");
const { chromium } = require("playwright-core");

/** Long enough for a busy machine. */
const PATIENCE = 120_000;

function launch() {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"]).toString().trim();
  return chromium.launch({ executablePath, args: ["--disable-gpu"], timeout: PATIENCE });
}

/** Opens a tab. A script's error, or anything that the security policy refuses, fails the test. */
async function open(t, browser, address, options = {}) {
  const context = await browser.newContext({ viewport: { width: 1440, height: 800 }, ...options });
  context.setDefaultTimeout(PATIENCE);
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on(
    "console",
    (line) => /Security Policy|Trusted/.test(line.text()) && faults.push(line.text()),
  );
  page.on("request", (it) => it.url().startsWith(address) || faults.push(`asked for ${it.url()}`));
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(address);
  return page;
}

/** Runs stuntdb. DIR stands for a scenario of `files`, or else of the shop, and REPORT for a path. */
function start(t, words, files) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "stuntdb-page-"));
  const [scenario, report] = [path.join(folder, "shop"), path.join(folder, "out", "report.html")];
  const save = (name, text) => fs.writeFileSync(path.join(scenario, name), text);
  if (files) fs.mkdirSync(scenario);
  else fs.cpSync(path.join(__dirname, "shop"), scenario, { recursive: true });
  for (const [name, text] of Object.entries(files ?? {})) save(name, text);
  const named = words.map((word) => ({ DIR: scenario, REPORT: report })[word] ?? word);
  const child = spawn(process.env.STUNTDB, named);
  const closed = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (bytes) => {
      output += bytes;
      child.emit("output");
    });
  }
  t.after(async () => {
    child.kill();
    await closed;
    fs.rmSync(folder, { recursive: true });
  });
  return {
    child,
    report,
    output: () => output,
    status: async () => (await closed)[0],
    save,
    async printed(pattern) {
      while (!pattern.test(output)) {
        const hasEnded = await Promise.race([closed, once(child, "output").then(() => false)]);
        assert(!hasEnded || pattern.test(output), output);
      }
      return output.match(pattern)[1];
    },
  };
}

/** Serves the shop with a live page. */
async function serve(t, flags = [], command = "serve") {
  const server = start(t, [command, "--ui", "DIR", "--port", "0", "--quiet", ...flags]);
  const address = await server.printed(/^page: (\S+)\n/m);
  const url = await server.printed(/^(postgres:\S+\/)\w+\n/m);
  return { ...server, address, connect: (database = "shop") => connect(url + database) };
}

async function connect(connectionString) {
  const client = new Client({ connectionString });
  // The server's end closes it.
  client.on("error", () => {});
  await client.connect();
  return client;
}

module.exports = { connect, launch, open, serve, start };
