// The interfaces of plugin.wit as componentize-qjs presents them.

declare module "stuntdb:plugin/types@0.1.0" {
  import type { Kind, Usage } from "stuntdb";

  export interface Value {
    tag: string;
    val?: boolean | bigint | number | string | Uint8Array;
  }
  export interface Column {
    name: string;
    sqlType: string;
    nullable: boolean;
  }
  export interface Statement {
    sql: string;
    normalized: string;
    kind: Kind;
    tables: string[];
    selected: string[];
    arguments: { value: Value; column: string | null; usage: Usage }[];
    connection: bigint;
    inTransaction: boolean;
  }
  export type Pattern =
    | { tag: "sql" | "regex"; val: string }
    | { tag: "table"; val: { table: string; kind: Kind | null } }
    | { tag: "any" };
  export interface Shape {
    arguments: readonly string[];
    columns: Column[];
  }
  export interface Route {
    pattern: Pattern;
    shape: Shape | null;
  }
  export interface ResultSet {
    columns: Column[];
    cells: { tag: "packed"; val: Uint8Array };
  }
  export interface Diagnostic {
    sqlstate: string;
    message: string;
    fields: [string, string][];
  }
  export type Outcome =
    | { tag: "rows"; val: ResultSet }
    | { tag: "changed"; val: { count: bigint; returned: ResultSet | null } }
    | { tag: "error"; val: Diagnostic }
    | { tag: "disconnect" };
  export interface Response {
    outcome: Outcome;
    warnings: Diagnostic[];
    delayMs: number;
  }
}

declare module "stuntdb:plugin/store@0.1.0" {
  const store: {
    get(collection: string, key: string): Uint8Array | null;
    put(collection: string, key: string, value: Uint8Array): void;
    delete(collection: string, key: string): boolean;
    scan(collection: string): [string, Uint8Array][];
    nextId(sequence: string): bigint;
  };
  export default store;
}

declare module "stuntdb:plugin/host@0.1.0" {
  const host: { log(message: string): void; setting(name: string): string | null };
  export default host;
}

declare module "wasi:random/random@0.2.0" {
  const random: { getRandomBytes(length: bigint): Uint8Array; getRandomU64(): bigint };
  export default random;
}

// What QuickJS has beyond TypeScript's standard library.
declare function btoa(binary: string): string;
declare function atob(base64: string): string;
declare var performance: { now(): number; timeOrigin: number };
interface ErrorConstructor {
  stackTraceLimit: number;
}
interface JSON {
  rawJSON(text: string): object;
  isRawJSON(value: unknown): value is { rawJSON: string };
  parse(
    text: string,
    reviver: (key: string, value: unknown, context: { source: string }) => unknown,
  ): unknown;
}
