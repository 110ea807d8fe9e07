// Plays the tests of runtimes, pools and jobs again, with `snapshot: true` wherever they ask for process isolation.
import { defineConfig } from "vitest/config"
import base from "../../vitest.config.ts"

export default defineConfig({
  test: {
    ...base.test,
    include: ["test/{runtime,jobs,isolation,actors}/*.test.ts"],
    setupFiles: ["test/snapshots/everywhere.ts"],
    testNamePattern: /process/,
  },
})
