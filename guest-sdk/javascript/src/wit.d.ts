// The interfaces of plugin.wit as componentize-qjs presents them.

declare module "stuntdb:plugin/types@0.2.0" {
  import type { Kind, Usage } from "stuntdb";

  export interface Column {
    name: string;
    sqlType: string;
    nullable: boolean;
  }
  export interface Argument {
    column: string | null;
    usage: Usage;
    sqlType: string;
    place: number;
  }
  export interface Form {
    route: number;
    normalized: string;
    kind: Kind;
    tables: string[];
    selected: string[];
    arguments: Argument[];
    columns: Column[];
    fields: string[][];
  }
  export interface Statement {
    form: number;
    connection: bigint;
    inTransaction: boolean;
    values: Uint8Array;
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
    place: string;
  }
  export type Cells = { tag: "packed"; val: Uint8Array } | { tag: "json"; val: string };
  export interface ResultSet {
    columns: Column[];
    inOrder: boolean;
    cells: Cells;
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
    | { tag: "disconnect" }
    | { tag: "forwarded" };
  export interface Extras {
    earlier: ResultSet[];
    partial: ResultSet | null;
    out: ResultSet | null;
    notifications: { channel: string; payload: string }[];
  }
  export interface Response {
    outcome: Outcome;
    warnings: Diagnostic[];
    delayMs: number;
    extras: Extras | null;
  }
}

declare module "stuntdb:plugin/store@0.2.0" {
  const store: {
    get(collection: string, key: string): Uint8Array | null;
    put(collection: string, key: string, value: Uint8Array): void;
    delete(collection: string, key: string): boolean;
    scan(collection: string): [string, Uint8Array][];
    nextId(sequence: string): bigint;
  };
  export default store;
}

declare module "stuntdb:plugin/host@0.2.0" {
  import type { Response } from "stuntdb:plugin/types@0.2.0";

  const host: {
    log(message: string): void;
    setting(name: string): string | null;
    fail(message: string): void;
    forward(): Response;
  };
  export default host;
}

declare module "stuntdb:plugin/script@0.2.0" {
  const script: {
    path(): string;
    read(path: string): Uint8Array | null;
    mark(place: string): void;
  };
  export default script;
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
