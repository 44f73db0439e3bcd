// What modules export, and how importers see it.

import { DEFAULT } from "./syntax.js";

/**
 * @typedef {{ get: () => unknown, live: boolean }} Binding A live one may be assigned again.
 * @typedef {{ bindings: Map<string, Binding | null>, namespace?: Binding }} Exports A name that
 *   two `export *` give differently is null.
 * @typedef {[get: () => unknown, reassign: () => void]} Accessors
 */

/**
 * @param {unknown} value
 * @returns {Binding}
 */
export const constant = (value) => ({ get: () => value, live: false });

/**
 * @param {object} values
 * @returns {Exports}
 */
export const exportsOf = (values) => ({
  bindings: new Map(Object.entries(values).map(([name, value]) => [name, constant(value)])),
});

/**
 * The code that gives a variable's `Accessors`, from inside its module.
 * @param {string} name
 */
export const accessorsOf = (name) => `[()=>${name},()=>{${name}=${name}}]`;

/**
 * A variable of a module that has run.
 * @param {string} name
 * @param {Accessors} accessors
 * @param {string} body the module's code
 * @returns {Binding}
 */
export function variable(name, [get, reassign], body) {
  const value = get();
  const isFunction = typeof value === "function";
  if (name === DEFAULT) {
    if (isFunction && value.name === DEFAULT) {
      Object.defineProperty(value, "name", { value: "default" });
    }
    return constant(value);
  }
  try {
    reassign();
  } catch {
    return constant(value);
  }
  return isFunction && !mayAssign(body, name) ? constant(value) : { get, live: true };
}

/** What can follow a name that is assigned: an operator, `of`, `in`, or the rest of a pattern. */
const ASSIGNMENT =
  /[\s)]*(?:\/[/*]|(?:\*\*|<<|>>>?|&&|\|\||\?\?|[-+*/%&|^])?=(?![=>])|\+\+|--|of\b|in\b|[,\]}][^;]*?(?<=[\]}])\s*(?:=(?![=>])|of\b|in\b))/y;

/**
 * Errs towards yes, which costs only speed.
 * @param {string} body
 * @param {string} name
 */
function mayAssign(body, name) {
  for (let at = body.indexOf(name); at >= 0; at = body.indexOf(name, at + 1)) {
    ASSIGNMENT.lastIndex = at + name.length;
    if (!/[\w$]/.test(body[at - 1] ?? "") && ASSIGNMENT.test(body)) return true;
  }
  return false;
}

/**
 * What `import * as` gives.
 * @param {Exports} exports
 */
export function namespaceOf(exports) {
  if (!exports.namespace) {
    const object = Object.create(null, { [Symbol.toStringTag]: { value: "Module" } });
    for (const name of [...exports.bindings.keys()].sort()) {
      const get = exports.bindings.get(name)?.get;
      if (get) Object.defineProperty(object, name, { get, enumerable: true });
    }
    exports.namespace = constant(Object.freeze(object));
  }
  return exports.namespace;
}

/**
 * The object of a `with` statement, through which a module reads its live imports.
 * @param {[string, Binding][]} imports
 */
export function scopeOf(imports) {
  const scope = Object.create(null);
  for (const [name, { get }] of imports) {
    /** @type {unknown} */
    let checked;
    const read = () => {
      const value = get();
      // A call through `with` would give the function this scope as its `this`.
      if (value !== checked && typeof value === "function" && usesThis(value)) {
        const remedy = "export it as a const, or use `import * as`";
        throw new TypeError(`"${name}" may be reassigned and uses \`this\`; ${remedy}`);
      }
      checked = value;
      return value;
    };
    Object.defineProperty(scope, name, { get: read });
  }
  return Object.freeze(scope);
}

/** @param {Function} value */
function usesThis(value) {
  const source = Function.prototype.toString.call(value);
  return !/^class\b/.test(source) && /\bthis\b/.test(source);
}
