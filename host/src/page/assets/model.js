// All that the host has told the page, with statements put into their runs and transactions.

/** As many as the host keeps. */
const MOST_STATEMENTS = 200_000;
/** A statement that has run for fewer microseconds would only flicker. */
const SHORTEST_SHOWN_RUNNING = 100_000;

export const model = {
  /** @type {Statement[]} */
  statements: [],
  /** @type {Statement[]} */
  running: [],
  /** @type {Map<string, Tally & {tests: Map<string, Tally>}>} */
  databases: new Map(),
  /** @type {Set<string>} */
  tables: new Set(),
  /** @type {Overview} */
  overview: { handlers: [], files: [], problems: [], databases: [], failures: [] },
  /** The number of the next event. */
  next: 0,
  /** Whether earlier statements have been dropped to make room. */
  hasGap: false,
  /** This grows with each change to the statements. */
  version: 0,
  /** @type {"live" | "ended" | "lost"} */
  state: "live",
  /** @type {number | null} */
  status: null,
};

/**
 * What each connection is in the middle of. `open` are the statements that await their fate, and
 * `between` is the housekeeping since its run last grew.
 * @typedef {{run?: Run, transaction?: Transaction, open: Statement[], between: Statement[]}} Progress
 * @type {Map<number, Progress>}
 */
const connections = new Map();

/** @param {number} id */
function progressOf(id) {
  const progress = connections.get(id) ?? { open: [], between: [] };
  connections.set(id, progress);
  return progress;
}

/** @param {Statement} statement */
export function isFault({ kind }) {
  return kind !== "ok" && kind !== "running";
}

/** @param {Sent} sent @param {Batch} batch @param {number} id @returns {Statement} */
function received(sent, { names, forms }, id) {
  const word = sent.outcome.split(" ")[0];
  const links = sent.links?.map(([name, line]) =>
    line && !names[name].startsWith("stub #") ? `${names[name]}:${line}` : names[name],
  );
  // Every statement has every field, in one order, which keeps filtering them fast.
  return {
    id,
    connection: sent.connection,
    database: names[sent.database],
    test: sent.test === undefined ? "" : names[sent.test],
    form: forms[sent.form],
    at: sent.at,
    end: Math.max(sent.end, sent.at + 1),
    outcome: sent.outcome,
    kind: word === "rows" || word === "count" ? "ok" : word,
    by: links?.join(" → ") ?? "",
    phases: sent.phases,
    seq: sent.seq,
    fate: sent.fate,
    values: sent.values,
    sent: sent.sent,
    rows: sent.rows,
    error: sent.error,
    lack: sent.lack,
    injected: sent.injected,
    housekeeping: sent.housekeeping,
    run: undefined,
    transaction: undefined,
    searched: undefined,
  };
}

/** @param {Statement} statement @param {Progress} progress */
function joinRun(statement, progress) {
  const isPlain = !statement.phases;
  if (statement.housekeeping && statement.kind === "ok" && isPlain) {
    if (progress.run) progress.between.push(statement);
    return;
  }
  const first = progress.run?.first;
  const repeats =
    first?.form.sql === statement.form.sql &&
    first.kind === statement.kind &&
    first.database === statement.database &&
    first.test === statement.test &&
    !first.phases === isPlain;
  if (repeats) {
    for (const between of progress.between) between.run = progress.run;
  } else {
    const head = statement;
    progress.run = { first: head, isOpen: false, pass: 0, head, count: 0, took: 0, end: 0 };
  }
  statement.run = progress.run;
  progress.between.length = 0;
}

/** @param {Statement} statement @param {Progress} progress */
function joinTransaction(statement, progress) {
  const { connection, at, end, fate } = statement;
  if (fate === "open") {
    if (progress.transaction?.fate !== "open") progress.transaction = { connection, at, end, fate };
    progress.open.push(statement);
  } else if (!progress.transaction || at > progress.transaction.end) {
    return;
  }
  // The COMMIT itself arrives after the end that it has caused.
  statement.transaction = progress.transaction;
  progress.transaction.end = Math.max(progress.transaction.end, end);
}

/** @param {Closing} closing */
function settle({ connection, closes, seq, at }) {
  const { open, transaction } = progressOf(connection);
  while (open.length > 0 && (open[open.length - 1].seq ?? 0) >= (seq ?? 0)) {
    const statement = open.pop();
    if (statement) statement.fate = closes;
  }
  if (seq === null && transaction) Object.assign(transaction, { fate: closes, end: at });
}

/** @param {Statement} statement */
function tally(statement) {
  const database = model.databases.get(statement.database) ?? {
    count: 0,
    faults: 0,
    tests: new Map(),
  };
  const test = database.tests.get(statement.test) ?? { count: 0, faults: 0 };
  model.databases.set(statement.database, database);
  if (statement.test) database.tests.set(statement.test, test);
  for (const it of [database, test]) {
    it.count += 1;
    it.faults += Number(isFault(statement));
  }
}

/** @param {Batch} batch */
export function take(batch) {
  model.hasGap ||= batch.first > model.next;
  for (const table of batch.forms.flatMap((form) => form.tables)) model.tables.add(table);
  for (const [index, event] of batch.events.entries()) {
    if ("closes" in event) {
      settle(event);
      continue;
    }
    const statement = received(event, batch, batch.first + index);
    const progress = progressOf(statement.connection);
    joinRun(statement, progress);
    joinTransaction(statement, progress);
    tally(statement);
    model.statements.push(statement);
  }
  if (model.statements.length > MOST_STATEMENTS) {
    model.statements.splice(0, model.statements.length - MOST_STATEMENTS);
    model.hasGap = true;
  }
  const slow = batch.running.filter(({ at, end }) => end - at >= SHORTEST_SHOWN_RUNNING);
  if (batch.events.length + slow.length + model.running.length > 0) model.version += 1;
  model.running = slow.map((sent) => received(sent, batch, -sent.connection));
  model.running.sort((a, b) => a.at - b.at);
  model.next = batch.first + batch.events.length;
  model.overview = batch.overview ?? model.overview;
  if (batch.ended && !batch.more) Object.assign(model, { state: "ended", status: batch.status });
}

/** Forgets the statements so far. The host keeps them, so a reload brings them back. */
export function forget() {
  Object.assign(model, { statements: [], hasGap: false, version: model.version + 1 });
  model.databases.clear();
}

/** The spans in which a statement waited for a lock or was delayed. @param {Statement} statement */
export function pauses({ phases = [], end }) {
  const spans = phases.map(([at, phase], index) => ({
    phase,
    at,
    end: phases[index + 1]?.[0] ?? end,
  }));
  return spans.filter(({ phase }) => phase !== "work");
}
