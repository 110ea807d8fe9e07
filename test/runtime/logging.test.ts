// What reaches Effect's logger from a guest that has no `console` or `onUncaught` option.
import { Runtime } from "boam"
import { describe, expect } from "vitest"
import { test } from "../process/support.ts"
import { isolations } from "../support/runtimes.ts"

const flood = (count, text = "") =>
  `for (let n = 0; n < ${count}; n++) Promise.reject(new Error(n + ${JSON.stringify(text)})); "done"`
const notice = { level: "Warn", text: expect.stringContaining("are not logged") }

describe.each(isolations)("in %s isolation", (isolation) => {
  test("console output and uncaught errors are logged at their levels", function* (logs) {
    const js = yield* Runtime.make({ isolation })
    yield* js.exec(`console.log("a", 1); console.warn("b"); queueMicrotask(() => null.x); ${flood(1)}`)
    expect(logs.map(({ level, text }) => `${level} ${text.split("\n")[0]}`)).toEqual([
      "Info a 1",
      "Warn b",
      "Error Uncaught in a guest: TypeError: Cannot read properties of null (reading 'x')",
      "Error Unhandled rejection in a guest: Error: 0",
    ])
  })

  test("a flood of uncaught errors is cut short, with a notice", function* (logs) {
    const js = yield* Runtime.make({ isolation })
    yield* js.exec(flood(5000))
    expect(logs[99]!.text).toContain("Error: 99")
    expect(logs[100]).toMatchObject(notice)
    expect(logs.length).toBeLessThan(2500)
  })

  test("so is one of long ones", function* (logs) {
    const js = yield* Runtime.make({ isolation })
    yield* js.exec(flood(20, "x".repeat(600_000)))
    expect(logs[2]).toMatchObject(notice)
  })

  test("onUncaught gets every one", function* () {
    let count = 0
    const js = yield* Runtime.make({ isolation, onUncaught: () => count++ })
    yield* js.exec(flood(5000))
    expect(count).toBe(5000)
  })
})
