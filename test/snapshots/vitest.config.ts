// Plays the tests of runtimes, pools and jobs again, with `snapshot: true` wherever they ask for process isolation.
import { defineConfig } from "vitest/config"
import base from "../../vitest.config.ts"

/** A snapshot refuses or changes what these tests have their preludes do, as snapshot.test.ts shows. */
const unsuited = [
  // Act as a process.
  "a guest that traps exits still stops at once",
  "a loop that a prelude starts gets messages",
  "comes after the messages sent before it",
  "does not wait for messages that the guest is not asking for",
  // Leave a timer.
  "another call's timer does not keep it open",
  // Run again at each restart.
  "a loop in a timer is killed though no call waits for it",
  "while no worker can start",
  "a replacement that cannot start",
]

export default defineConfig({
  test: {
    ...base.test,
    include: ["test/{runtime,jobs,isolation,actors}/*.test.ts"],
    setupFiles: ["test/snapshots/everywhere.ts"],
    testNamePattern: new RegExp(`^(?!.*(${unsuited.join("|")})).*process`),
  },
})
