// What the host sends, and what the page makes of it. Times are microseconds since `About.began`.

interface About {
  scenario: string | null;
  urls: string[];
  /** In milliseconds since 1970. */
  began: number;
}

interface RunReport {
  batches: Batch[];
  overview: Overview;
  rows: Record<string, Contents>;
}

interface Batch {
  /** The number of the first event. It is higher than was asked for if the host has dropped some. */
  first: number;
  more: boolean;
  ended: boolean;
  /** The command's exit status. */
  status: number | null;
  events: (Sent | Closing)[];
  running: Sent[];
  names: string[];
  forms: Form[];
  /** The last batch has the last overview. */
  overview?: Overview;
}

/** What statements share when only their values differ. */
interface Form {
  sql: string;
  tables: string[];
  /** The column of each argument that is shown. */
  columns: (string | null)[];
  arguments: number;
}

type Fate = "open" | "committed" | "rolled back";
type Phase = "work" | "wait" | "delay";

/** A statement. `database`, `test`, `form` and the names in `links` are indexes into its batch. */
interface Sent {
  connection: number;
  database: number;
  test?: number;
  form: number;
  at: number;
  end: number;
  /** As in the journal, or else `running` or `unfinished`. */
  outcome: string;
  phases?: [number, Phase][];
  seq?: number;
  fate?: Fate;
  values?: string[];
  /** The name and line of each handler that answered, in the order of asking. */
  links?: [number, number | null][];
  sent?: string;
  rows?: number;
  error?: [message: string, detail: string | null, hint: string | null];
  lack?: { stub: string | null; key: string | null; nearest: string | null };
  injected?: true;
  housekeeping?: true;
}

/** The fate of a connection's open statements from `seq` on, or else of its transaction. */
interface Closing {
  closes: Fate;
  connection: number;
  at: number;
  seq: number | null;
}

interface Statement extends Omit<Sent, "database" | "test" | "form" | "links"> {
  id: number;
  database: string;
  test: string;
  form: Form;
  by: string;
  /** `ok`, or the first word of any other outcome. */
  kind: string;
  run?: Run;
  transaction?: Transaction;
  /** All that the filter's text is looked for in, once it has been needed. */
  searched?: string;
}

/** One connection's statements of one form in a row, with any housekeeping between them. */
interface Run {
  first: Statement;
  isOpen: boolean;
  /** These are of the members that pass the filters, as of the filtering numbered `pass`. */
  pass: number;
  head: Statement;
  count: number;
  took: number;
  end: number;
}

interface Transaction {
  connection: number;
  at: number;
  end: number;
  fate: Fate;
}

interface Tally {
  count: number;
  faults: number;
}

interface Overview {
  handlers: Handler[];
  files: [path: string, role: string][];
  problems: string[];
  databases: [name: string, label: string][];
  failures: Failure[];
}

interface Handler {
  name: string;
  /** This is set if it was added to one database at run time. */
  database?: string;
  routes: { pattern: string; isSql: boolean; line: number | null; hits: number }[];
  tables: string | null;
  unused: string[];
}

interface Failure {
  database: string;
  kind: "unmatched" | "failure" | "unmet" | "more";
  count: number;
  text: string;
  stub: string | null;
}

interface Row {
  key: string;
  cells: [column: string, text: string | null][];
}

interface Change {
  table: string;
  change: "inserted" | "updated" | "deleted";
  columns: string[];
  old: Row | null;
  new: Row | null;
}

interface Contents {
  tables: { name: string; label: string; count?: number; rows?: Row[] }[];
  changes: Change[];
  changed: number;
  notes: string[];
}

type Child = Node | string | number | false | null | undefined | Child[];
