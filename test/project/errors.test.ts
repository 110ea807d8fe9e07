import { inspect } from "node:util"
import * as boam from "boam"
import * as cluster from "boam/cluster"
import * as dispatcher from "boam/dispatcher"
import * as observer from "boam/observer"
import { expect, test } from "vitest"

const isErrorClass = ([, value]) => value?.prototype instanceof Error
const exported: Array<[string, any]> = [boam, cluster, dispatcher, observer].flatMap((entry) =>
  Object.entries(entry),
)

/** Enough for the message of any of them. */
const fields = {
  message: "what happened",
  kind: "Error",
  guestStack: "",
  code: "not_found",
  reason: boam.ExitReason.killed,
}

test.each([...new Map(exported.filter(isErrorClass))])(
  "%s has its name as its tag, and prints as an error",
  (name, Class) => {
    const { message, ...others } = fields
    const error = new Class(Object.hasOwn(Class.prototype, "message") ? others : { message, ...others })
    expect([error._tag, error.name]).toEqual([name, name])
    expect(inspect(error)).toMatch(new RegExp(`^${name}: `))
    expect(inspect(error).split("\n")[0]).toContain(error.message)
  },
)

test("error classes are exported beside the modules, and never inside one", () => {
  expect(exported.filter(isErrorClass).map(([name]) => name)).toEqual(
    expect.arrayContaining(["GuestError", "ProcessExited", "GaveUp"]),
  )
  const inside = exported.flatMap(([module, members]) =>
    Object.entries(members)
      .filter(isErrorClass)
      .map(([name]) => `${module}.${name}`),
  )
  expect(inside).toEqual([])
})
