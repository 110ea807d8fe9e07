import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"
import base from "../../vitest.config.ts"

export default defineConfig({
  test: {
    ...base.test,
    root: fileURLToPath(new URL("../..", import.meta.url)),
    include: ["test/postgres/*.test.ts"],
    exclude: [],
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // Each file starts a database and several processes.
    fileParallelism: false,
  },
})
