// A user's project. These tests need the tarballs installed: tests/packages/npm.rs does that.

const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const { connect } = require("node:net");
const path = require("node:path");
const { setTimeout: pause } = require("node:timers/promises");

const programOf = (name, file) =>
  path.join(path.dirname(require.resolve(`${name}/package.json`)), file);

const VITEST = programOf("vitest", "vitest.mjs");
const JEST = programOf("jest", "bin/jest.js");
const STUNTDB = programOf("stuntdb", "src/command.js");

/** The body of `run(stuntdb, sql)`, which gives the first cell of the answer. */
const RUN = `
async function run(stuntdb, text) {
  const client = new pg.Client(stuntdb.url);
  await client.connect();
  return (await client.query({ text, rowMode: "array" }).finally(() => client.end())).rows[0]?.[0];
}`;

class Project {
  constructor(context, files) {
    this.context = context;
    this.folder = fs.mkdtempSync(path.join(__dirname, "../project-"));
    context.after(() => fs.rmSync(this.folder, { recursive: true, maxRetries: 5 }));
    fs.cpSync(path.join(__dirname, "db"), this.path("db"), { recursive: true });
    for (const [name, text] of Object.entries({ "package.json": "{}", ...files })) {
      this.write(name, text);
    }
  }

  path(name) {
    return path.join(this.folder, name);
  }

  write(name, text) {
    fs.writeFileSync(this.path(name), text);
  }

  read(name) {
    return fs.readFileSync(this.path(name), "utf8");
  }

  /** Starts Node.js. The child's `output` is all that it has printed so far. */
  start(flags, variables = {}) {
    const env = { ...process.env, NO_COLOR: "1", NODE_TEST_CONTEXT: undefined, ...variables };
    const child = Object.assign(spawn(process.execPath, flags, { cwd: this.folder, env }), {
      output: "",
    });
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        child.output += text;
      });
    }
    this.context.after(() => child.kill());
    return child;
  }

  async run(flags, variables) {
    const child = this.start(flags, variables);
    const [status] = await once(child, "close");
    return { status, output: child.output };
  }
}

function isListening(url) {
  return new Promise((resolve) => {
    const probe = connect(new URL(url).port, "127.0.0.1");
    probe.on("error", () => resolve(false)).on("connect", () => resolve(Boolean(probe.destroy())));
  });
}

async function until(condition, describe) {
  for (const deadline = Date.now() + 120_000; !(await condition()); await pause(10)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting: ${describe()}`);
  }
}

module.exports = { JEST, Project, RUN, STUNTDB, VITEST, isListening, until };
