import { Boam, Process, Task } from "boam"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { expect, onTestFinished, test } from "vitest"
import { failure, start } from "../support/runtimes.ts"

test.each([
  ["500ms", 500],
  ["1.5s", 1500],
  ["2 s", 2000],
  ["5m", 300_000],
  ["5min", 300_000],
  ["1h", 3_600_000],
  ["2 seconds", 2000],
] as const)("%s is %d ms", async (text, millis) => {
  const left = Process.run((self) =>
    Effect.flatMap(Process.sendAfter(self.pid, undefined as never, text), (timer) => timer.cancel),
  )
  expect(Duration.toMillis((await Effect.runPromise(left))!)).toBeCloseTo(millis, -2.5)
})

test("a runtime's limits, a call and a task take short durations", async () => {
  const js = await start({ limits: { timeout: "50ms" } })
  expect((await failure(js.eval("for (;;);"))).message).toMatch(/\b50 ms/)
  expect((await failure(js.eval("for (;;);", { timeout: "10s", cpu: "0.03s" }))).limit).toBe("cpu")
  const waited = Process.run(
    Effect.flatMap(Task.async(Effect.never), (task) => Task.await(task, { timeout: "20ms" })),
  )
  expect((await failure(Effect.runPromise(waited))).message).toMatch(/\b20 ms/)
})

test.each(["2KB", "2kb", "2 KiB", "2k", "2048B"])("%s is 2,048 bytes", async (sourceSize) => {
  const js = await start({ limits: { sourceSize } })
  expect(await js.eval("1".padEnd(2048))).toBe(1)
  expect((await failure(js.eval("1".padEnd(2049)))).message).toMatch(/2048 bytes/)
})

test("the memory limit and a pool's reuse take sizes", async () => {
  const pool = await Boam.pool({ size: 1, limits: { memory: "32MB" }, reuse: { maxMemory: "0.5GB" } })
  onTestFinished(() => pool.stop())
  expect(await pool.eval("new Uint8Array(16 * 2 ** 20).length")).toBe(16 * 2 ** 20)
  expect((await failure(pool.eval("new Uint8Array(40 * 2 ** 20).length"))).message).toMatch(/memory|allocat/i)
})

test.each([
  [{ memory: "64" }, /limits\.memory must be .* such as "64MB", but got "64"/],
  [{ memory: "64KB" }, /limits\.memory must be .* at least 1048576/],
  [{ memory: "-1MB" }, /limits\.memory must be/],
  [{ queue: "1KB" }, /limits\.queue must be a whole number/],
  [{ timeout: "500" }, /limits\.timeout must be .* "500ms"/],
  [{ timeout: "-5s" }, /limits\.timeout must be/],
  [{ timeout: "0ms" }, /limits\.timeout must be longer than zero/],
])("the limits %j are refused", async (limits, message) => {
  expect((await failure(start({ limits }))).message).toMatch(message)
})
