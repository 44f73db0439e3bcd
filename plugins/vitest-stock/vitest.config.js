import { stuntdb } from "stuntdb/vitest/config";
import { defineConfig } from "vitest/config";

export default defineConfig({ plugins: [stuntdb()] });
