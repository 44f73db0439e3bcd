// Whom the page's port answers.

const assert = require("node:assert/strict");
const { once } = require("node:events");
const http = require("node:http");
const net = require("node:net");
const { test } = require("node:test");
const { serve, start } = require("./harness.js");

async function status(address, options = {}) {
  const [response] = await once(http.request(address, options).end(), "response");
  return response.resume().statusCode;
}

test("a request needs the token, a loopback name and the page's own origin", async (t) => {
  const server = await serve(t);
  const { address } = server;
  const { origin, port, hostname } = new URL(address);
  assert.equal(hostname, "127.0.0.1");
  const client = await server.connect();
  await client.query("delete from books");
  for (const path of [
    "/",
    "/events",
    `/${"0".repeat(32)}/events`,
    `${new URL(address).pathname.slice(0, -2)}/`,
  ]) {
    assert.equal(await status(origin + path), 403, path);
  }
  const reset = "reset?database=shop";
  assert.equal(await status(`${origin}/${reset}`, { method: "POST" }), 403);
  for (const headers of [
    { host: `example.test:${port}` },
    { origin: "http://example.test" },
    { origin: "null" },
  ]) {
    assert.equal(await status(address, { headers }), 403);
    assert.equal(await status(address + reset, { headers, method: "POST" }), 403);
  }
  assert.equal(await status(address + reset), 404);
  assert.equal((await client.query("select id from books")).rowCount, 0);
  assert.equal(await status(address + reset, { headers: { origin }, method: "POST" }), 200);
  assert.equal((await client.query("select id from books")).rowCount, 4);

  const policy = (await fetch(address)).headers.get("content-security-policy");
  assert.match(
    policy,
    /^default-src 'none'; script-src 'sha256-[^' ]+'; .*frame-ancestors 'none'$/,
  );
  for (const path of [
    "reset?database=unknown",
    "reset",
    "fail?statement=99",
    "delay?statement=0&ms=soon",
    "fail?statement=0&sqlstate=x",
  ]) {
    assert.equal(await status(address + path, { method: "POST" }), 400, path);
  }
});

test("a tab that has stalled holds up neither statements nor other tabs", async (t) => {
  const server = await serve(t);
  const { port, pathname } = new URL(server.address);
  const client = await server.connect();
  const wide = `select id from books where title = '${"x".repeat(2000)}';`.repeat(100);
  for (let round = 0; round < 20; round++) await client.query(wide);
  for (const rest of ["", " HTTP/1.1\r\nHost: localhost\r\n\r\n"]) {
    const stalled = net
      .connect(port, "127.0.0.1")
      .pause()
      .on("error", () => {});
    t.after(() => stalled.destroy());
    await new Promise((resolve) => stalled.write(`GET ${pathname}events${rest}`, resolve));
  }
  assert.equal((await client.query("select id from books")).rowCount, 4);
  const { events } = await (await fetch(`${server.address}events?from=2000`)).json();
  assert.equal(events.at(-1).rows, 4);
});

test("--ui takes a port, and says so if that is in use", async (t) => {
  const { port } = new URL((await serve(t)).address);
  const second = start(t, ["serve", "--ui", port, "DIR", "--port", "0"]);
  assert.equal(await second.status(), 1);
  assert.match(second.output(), new RegExp(`cannot serve the page on port ${port}`));
});
