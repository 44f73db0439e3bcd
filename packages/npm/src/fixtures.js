// A server for the run and a private database for each test, for any test framework.

const { joinServer, startServer } = require("./server.js");

module.exports = { joinServer, startServer };
