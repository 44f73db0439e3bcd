/** A server for the run and a private database for each test, for any test framework. */

export interface Options {
  /** The scenario's folder. The default is `STUNTDB_SCENARIO`, or else `db`. */
  scenario?: string;
  /** What answers ordinary statements. `STUNTDB_MODE` overrides it. */
  mode?: "tables" | "local" | "record" | "replay";
  /** Gives tests a MySQL URL. */
  mysql?: boolean;
  /** More flags for `stuntdb serve`. */
  flags?: readonly string[];
}

export interface DatabaseOptions {
  /** A named scenario, which is a folder inside the scenario. */
  scenario?: string;
}

export interface Urls {
  readonly postgresUrl: string;
  readonly mysqlUrl?: string;
}

export interface Server extends Urls {
  /** A private database. `test` names it for recordings. */
  database(test?: string, options?: DatabaseOptions): Promise<Database>;
  /**
   * Ends a server that was started here, and gives its log. A new recording replaces an earlier
   * one only if the tests `passed`.
   */
  stop(outcome: { passed: boolean }): Promise<string>;
}

/** Joins the server of `STUNTDB_URL`, or else starts one that ends with this process. */
export function startServer(options?: Options, root?: string): Promise<Server>;

/** Joins a server that is running, such as one that another process has started. */
export function joinServer(urls: Urls): Server;

/** Values by column. */
export type Row = Record<string, unknown>;

/** An error or a warning, as a stub gives it. */
export interface StubError {
  sqlstate?: string;
  message?: string;
  detail?: string;
  hint?: string;
  table?: string;
  column?: string;
  constraint?: string;
  schema?: string;
  datatype?: string;
  position?: number;
  where?: string;
  routine?: string;
  severity?: string;
  /** MySQL's error number. */
  code?: number;
}

type Rows = readonly (Row | readonly unknown[])[];
type Notification = { channel: string; payload?: string };

/** The keys of a stub in a stub file. */
export interface Stub {
  sql?: string;
  regex?: string;
  table?: string;
  kind?: string;
  any?: true;
  with?: Row | readonly unknown[];
  arguments?: readonly (string | null)[];
  columns?: readonly string[];
  rows?: Rows;
  count?: number;
  error?: string | StubError;
  disconnect?: boolean;
  forward?: boolean;
  shape_only?: boolean;
  results?: readonly { columns?: readonly string[]; rows?: Rows }[];
  out?: Row;
  times?: number;
  after?: number;
  chance?: number;
  delay_ms?: number | { min: number; max: number };
  warnings?: readonly (string | StubError)[];
  notify?: Notification | readonly Notification[];
  tag?: string;
}

/** One statement that the database got. */
export type JournalEntry = {
  seq: number;
  connection: number;
  sql: string;
  normalized: string;
  arguments: unknown[];
  handler: string | null;
  outcome: string;
  transaction: "open" | "committed" | "rolled back";
  duration_ms: number;
};

/** One row that differs from the last `save`, or else from how the database began. */
export type Change = {
  collection: string;
  key: string;
  change: "inserted" | "updated" | "deleted";
  old: Row | null;
  new: Row | null;
};

/** One test's database, with a method for each control call. */
export interface Database {
  readonly name: string;
  /** For the code under test. It is MySQL's if the server was started for MySQL. */
  readonly url: string;
  readonly postgresUrl: string;

  /** Adds stubs, as objects or as YAML. They are asked before the scenario's handlers. */
  stub(stub: string | Stub | readonly Stub[]): Promise<void>;
  /** The stubs that were added. Those of one call share an id. */
  stubs(): Promise<{ id: number; pattern: string }[]>;
  /** Removes what one call of `stub` added, or else all of it. */
  unstub(id?: number): Promise<void>;
  /** How often statements ran that fit this SQL, in which a placeholder fits any value. */
  count(pattern: string): Promise<number>;
  /**
   * Resolves once such statements have run `times` times, or once. The default of 4,000 ms ends
   * before a test runner's own limit does.
   */
  waitFor(pattern: string, options?: { times?: number; timeoutMs?: number }): Promise<void>;
  /** Fails on unmatched statements, failures of plugins and unmet `times`. */
  verify(): Promise<void>;
  /** Fails unless such statements ran in this order, with anything in between. */
  verifyOrder(...patterns: string[]): Promise<void>;
  /** The statements so far, oldest first. */
  journal(): Promise<JournalEntry[]>;
  /** The rows of a table, or the values of a collection of the store. */
  rows<T = Row>(table: string): Promise<T[]>;
  /** What differs from the last `save`, or else from how the database began. */
  changes(): Promise<Change[]>;
  /** Takes the snapshot that `changes` compares with and `restore` goes back to. */
  save(): Promise<void>;
  /** Puts the rows back as they were at the last `save`, or else at the beginning. */
  restore(): Promise<void>;
  /** Starts afresh, which also forgets any fault that the test expected. */
  reset(): Promise<void>;

  /** Fails unless exactly these rows were inserted. Columns that are left out may differ. */
  assertInserted(table: string, ...rows: [Row, ...Row[]]): Promise<void>;
  /** Fails unless exactly these rows were updated, each given as it is now. */
  assertUpdated(table: string, ...rows: [Row, ...Row[]]): Promise<void>;
  /** Fails unless exactly these rows were deleted, each given as it was. */
  assertDeleted(table: string, ...rows: [Row, ...Row[]]): Promise<void>;
  /** Fails if a row has changed in these tables, or without any, in the whole database. */
  assertUnchanged(...tables: string[]): Promise<void>;

  /** The statements so far and what `verify` would say, to go with a test's failure. */
  report(): Promise<string>;
  /** Verifies the database and drops it. The fixtures call this when a test has passed. */
  finish(): Promise<void>;
  /** Frees the database, and closes the connection that steers it. */
  drop(): Promise<void>;
}
