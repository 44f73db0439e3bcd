// Outside the interpreter, the SDK is only its types.

throw new Error(
  'only a plugin that stuntdb runs can import "stuntdb". ' +
    'A test imports "stuntdb/vitest", "stuntdb/jest" or "stuntdb/node-test".',
);
