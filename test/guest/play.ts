import { setTimeout as sleep } from "node:timers/promises"
import { Effect, Metric } from "effect"
import { describe, expect, test } from "vitest"
import { isolations, start } from "../support/runtimes.ts"

const check = async (js, [method, args, expected]) => {
  const got = await js[method](...args).then(
    (value) => ({ value }),
    (error) => ({ error }),
  )
  if (expected.error) {
    expect(got).toHaveProperty("error")
    for (const [field, want] of Object.entries(expected.error)) {
      if (want instanceof RegExp) expect(got.error[field], String(got.error)).toMatch(want)
      else expect(got.error[field], String(got.error)).toEqual(want)
    }
  } else expect(got).toEqual({ value: expected.value })
}

/** Makes a test of each case, in both isolations. steps.ts has the format. */
export const play = (cases) =>
  describe.each(isolations)("in %s isolation", (isolation) => {
    for (const [name, steps, options] of cases) {
      test(name, async () => {
        const exports = {
          echo: (value) => value,
          nothing: () => {},
          crash: () => {
            throw new Error("handler broke")
          },
          reject: () => Promise.reject(new Error("handler broke")),
          sleep: (ms) => sleep(ms, ms),
          never: () => new Promise(() => {}),
          reenter: () => js.eval("5"),
        }
        const js = await start({ exports, isolation, ...options })
        for (const step of steps) await check(js, step)
        // A thread that ignored its kill would be abandoned, and go on using a core.
        await js.stop()
        expect(await abandonedThreads()).toBe(0)
      })
    }
  })

const abandonedThreads = async () => {
  const metrics = await Effect.runPromise(Metric.snapshot)
  return metrics.find(({ id }) => id === "boam_runtimes_abandoned_total")?.state["count"] ?? 0
}
