// Writes the README's picture of the page to the path that it is given.

const { launch, open, serve } = require("./harness.js");
const { visit } = require("./visit.js");

async function main(path) {
  const endings = [];
  const t = { after: (ending) => endings.unshift(ending) };
  try {
    const browser = await launch();
    t.after(() => browser.close());
    const server = await serve(t);
    const viewport = { width: 1440, height: 720 };
    const page = await open(t, browser, server.address, { viewport, deviceScaleFactor: 1.5 });
    await visit(server.connect, () => page.getByText("waiting", { exact: true }).waitFor());
    await page.locator(".row.unmatched").click();
    await page.getByText("Nearest route").waitFor();
    await page.locator(".top .count").waitFor();
    await page.screenshot({ path });
  } finally {
    for (const ending of endings) await ending();
  }
}

main(process.argv[2]);
