/** The SDK for stuntdb plugins in JavaScript and TypeScript. The interpreter provides it. */
declare module "stuntdb" {
  /**
   * A SQL value. An integer is a `number`, or a `bigint` where a number would round it. A decimal
   * is a string. Dates and timestamps are a `Date`, and keep their microseconds until changed.
   */
  export type Value =
    null | boolean | number | bigint | string | Uint8Array | Date | readonly Value[] | object;

  export type Kind =
    | "query"
    | "insert"
    | "update"
    | "delete"
    | "call"
    | "definition"
    | "transaction"
    | "setting"
    | "other";

  /** What the statement does with an argument. Each member of an IN list is `equal`. */
  export type Usage =
    | "assigned"
    | "equal"
    | "not-equal"
    | "less"
    | "less-equal"
    | "greater"
    | "greater-equal"
    | "like"
    | "limit"
    | "offset"
    | "other";

  /** A bound parameter, or a literal lifted out of the statement's text. */
  export interface Argument {
    value: Value;
    /** The column it is compared with or assigned to, where the statement says so. */
    column: string | null;
    usage: Usage;
  }

  /** Values by column. */
  export type Row = Record<string, Value>;

  export interface Statement {
    /** As the driver sent it. */
    sql: string;
    /** One spelling for all equivalent texts; every argument is a numbered placeholder. */
    normalized: string;
    kind: Kind;
    tables: string[];
    /** The source column of each item in the select or RETURNING list, else its label. */
    selected: string[];
    arguments: Argument[];
    connection: number;
    inTransaction: boolean;
    /** Each VALUES row of an INSERT, without its DEFAULTs and expressions. Else one row. */
    readonly rows: Row[];
    /** The value of the first argument of this column, or of `limit` or `offset`, if there is one. */
    value(column: string): Value | undefined;
    /** The value of every argument of this column, such as the members of an IN list. */
    values(column: string): Value[];
  }

  /**
   * Argument values by column, `({ id }) => …`, or by position, `([id]) => …`. `limit` and `offset`
   * are names too. Reading only one value of an IN list or of a batch fails the statement: take
   * those from `statement.values(column)` and `statement.rows`.
   */
  export interface Arguments extends Iterable<Value> {
    readonly [columnOrPosition: string | number]: Value;
  }

  /** The types that drivers ask for. What is left out comes from `schema.sql`. */
  export interface Shape {
    /** A SQL type for each argument: `"int8"`. */
    arguments?: readonly string[];
    /** A name and a SQL type for each column: `"id int8"`, `"title text not null"`. */
    columns?: readonly string[];
  }

  export interface RouteOptions extends Shape {
    /** Gives the shape of a statement where that depends on the statement. */
    describe?: (statement: Statement) => Shape | undefined;
  }

  export interface TableOptions extends RouteOptions {
    /** Left out, every kind matches. */
    kind?: Kind;
  }

  /** The optional parts of an error or warning. */
  export interface Fields {
    detail?: string;
    hint?: string;
    table?: string;
    column?: string;
    constraint?: string;
    /** The MySQL error number. */
    code?: number;
    [field: string]: string | number | undefined;
  }

  export interface Diagnostic extends Fields {
    sqlstate: string;
    message: string;
  }

  /** Throw one to answer with a SQL error. Anything else thrown is a failure of the plugin. */
  export class SqlError extends Error {
    constructor(sqlstate: string, message: string, fields?: Fields);
    sqlstate: string;
    fields: Fields;
  }

  /** One of several results. Without `columns`, the first row gives the names. */
  export interface Result {
    columns?: readonly string[];
    rows?: Iterable<Value>;
  }

  /** A message for the clients that LISTEN to a channel, sent when the transaction commits. */
  export interface Notification {
    channel: string;
    payload?: string;
  }

  export interface ResponseOptions {
    /**
     * Each an object by column name, an array by position, or the value of a lone column. With
     * `error` or `disconnect`, the client gets these rows first.
     */
    rows?: Iterable<Value>;
    /** Of `rows` or `out`, where the statement's shape does not give them. */
    columns?: readonly string[];
    /** How many rows were changed. With `rows`, those are the RETURNING rows or generated keys. */
    count?: number | bigint;
    error?: SqlError | Diagnostic;
    warnings?: readonly (string | SqlError | Diagnostic)[];
    delayMs?: number;
    /** Drops the connection without an answer. */
    disconnect?: boolean;
    /** Lets the rest of the chain answer. With `error` or `disconnect`, its answer is then lost. */
    forward?: boolean;
    /** Several results, as from a procedure, in place of `rows`. */
    results?: readonly Result[];
    /** A procedure's OUT and INOUT parameters, by name and in order. */
    out?: Row;
    notify?: Notification | readonly Notification[];
  }

  export interface Response {
    readonly options: ResponseOptions;
  }

  /** An answer in full, for what plain rows or a count cannot say. */
  export function response(options: ResponseOptions): Response;

  export interface Column {
    name: string;
    /** By its PostgreSQL name. It is empty if it is not known. */
    type: string;
    nullable: boolean;
  }

  /**
   * The answer of the rest of the chain. If it is an error or a disconnect, reading `rows`,
   * `arrays` or `count` throws, and the client gets that answer unless the handler catches it.
   */
  export interface Forwarded<R = Row> {
    readonly columns: readonly Column[];
    /** By name. Reading it fails if two columns share a name. */
    readonly rows: R[];
    /** The rows by position. */
    readonly arrays: Value[][];
    /** How many rows were changed, or else returned. */
    readonly count: number;
    readonly error: SqlError | null;
    readonly disconnected: boolean;
  }

  /**
   * Has the rest of the chain answer this statement, once however often it is called. Returning
   * the answer, or passing, leaves it as it is.
   */
  export function forward<R = Row>(): Forwarded<R>;

  /** Rows, one row, a scalar, a count, a `response` or what `forward` gave. Nothing passes on. */
  export type Answer = Value | Iterable<Value> | Response | Forwarded<unknown> | undefined;

  export type Handler<A = Arguments> = (args: A, statement: Statement) => Answer;

  /** Answers statements that normalize as `text` does. A literal in it must be equal. */
  export function sql<A = Arguments>(text: string, handler: Handler<A>): void;
  export function sql<A = Arguments>(
    text: string,
    options: RouteOptions,
    handler: Handler<A>,
  ): void;

  /** Answers statements in which the host finds `pattern`, in the syntax of Rust's `regex`. */
  export function regex<A = Arguments>(pattern: string | RegExp, handler: Handler<A>): void;
  export function regex<A = Arguments>(
    pattern: string | RegExp,
    options: RouteOptions,
    handler: Handler<A>,
  ): void;

  /** Answers statements on a table. */
  export function table<A = Arguments>(name: string, handler: Handler<A>): void;
  export function table<A = Arguments>(
    name: string,
    options: TableOptions,
    handler: Handler<A>,
  ): void;

  /** Answers every statement but housekeeping. */
  export function any<A = Arguments>(handler: Handler<A>): void;
  export function any<A = Arguments>(options: RouteOptions, handler: Handler<A>): void;

  /** An array is a composite key. */
  export type Key = string | number | bigint | readonly (string | number | bigint)[];

  /** Named collections, private to one database. They follow the connection's transaction. */
  export const store: {
    get<T = Record<string, Value>>(collection: string, key: Key): T | undefined;
    put(collection: string, key: Key, value: Value): void;
    /** Whether there was such an entry. */
    delete(collection: string, key: Key): boolean;
    /** In order of first insertion. */
    scan<T = Record<string, Value>>(collection: string): Map<string, T>;
    /** Counts from 1 and, like a SQL sequence, is not rolled back. */
    nextId(sequence: string): number;
  };

  /** A setting of the scenario or of the connection, such as `user` or `dialect`. */
  export function setting(name: string): string | undefined;

  /** Writes to stuntdb's log, as `console.log` does. */
  export function log(...parts: unknown[]): void;
}
