import { defineConfig } from "vitest/config"

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/browser/**", "test/postgres/**"],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Guests and handlers crash on purpose, and their log entries only matter when a test fails.
    silent: "passed-only",
    // Tests run the built package as Node loads it, not a copy transformed by Vite.
    server: { deps: { external: [/packages\/[^/]+\/dist\//] } },
  },
})
