// Usage: main.js DRIVER URL [CONTROL_FILE]
const { run } = require("./scenario");

async function main(driver, url, control) {
  const Driver = require(`./with-${driver}`);
  const store = new Driver(url);
  try {
    await run(store, control);
  } finally {
    await store.close();
  }
}

main(...process.argv.slice(2));
