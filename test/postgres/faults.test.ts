import { expect, test } from "vitest"
import { check } from "./faults/history.ts"
import { runFaults } from "./faults/run.ts"

test("two minutes of faults lose, repeat and reorder nothing", { timeout: 900_000 }, async () => {
  const { problems, appends, faults } = await runFaults({ seed: 1, seconds: 120, fenced: true })
  expect(problems).toEqual([])
  expect(appends.acknowledged).toBeGreaterThan(100)
  expect(Object.keys(faults).length).toBeGreaterThan(3)
})

const call = (value, began, outcome, length?) => ({ key: 0, value, began, ended: began + 1, outcome, length })
const first = call(1, 0, "acknowledged", 1)

test.for<[string, Array<any>, Array<number>]>([
  ["is lost", [first], []],
  ["is there twice", [first], [1, 1]],
  ["never sent", [first], [1, 2]],
  ["moved from 1 to 2", [first, call(2, 0, "unknown")], [2, 1]],
  ["7 ran, but was reported as not run", [call(7, 0, "not run")], []],
  ["2 did not see 1", [call(1, 0, "acknowledged", 2), call(2, 5, "acknowledged", 1)], [2, 1]],
  ["a read did not see 1", [first, call(undefined, 5, "acknowledged", 0)], [1]],
])("the check finds: %s", ([problem, operations, list]) => {
  expect(check({ operations, lists: [list], ran: new Set([7]) })).toEqual([expect.stringContaining(problem)])
})
