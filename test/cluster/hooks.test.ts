// Whatever a hook does or a caller passes, that call alone fails, and the next one is answered.
import { StartError } from "boam"
import { SaveError } from "boam/cluster"
import * as Effect from "effect/Effect"
import { describe, expect, test } from "vitest"
import { failure } from "../support/runtimes.ts"
import { keyed } from "./support.ts"

const raise = (thrown) => {
  throw thrown
}
const revoked = () => {
  const { proxy, revoke } = Proxy.revocable({}, {})
  revoke()
  return proxy
}
const withGetter = (object, name) =>
  Object.defineProperty(object, name, { enumerable: true, get: () => raise(new Error("getter")) })
const ownCause = () => {
  const error = new Error("again")
  return Object.assign(error, { cause: error })
}

const awkward: Array<[string, () => unknown]> = [
  ["throws undefined", () => raise(undefined)],
  ["throws an object with no prototype", () => raise(Object.create(null))],
  ["fails with a revoked proxy", () => Effect.fail(revoked())],
  ["fails with an error whose message throws", () => Effect.fail(withGetter(new Error(), "message"))],
  ["fails with an error whose cause throws", () => Effect.fail(withGetter(new Error("a"), "cause"))],
  ["fails with an error that is its own cause", () => Effect.fail(ownCause())],
  ["dies", () => Effect.die(Symbol("defect"))],
  ["interrupts itself", () => Effect.interrupt],
  ["gives a promise that rejects", () => Promise.reject(new Error("late"))],
  ["gives null", () => null],
  ["hangs, and cannot be interrupted", () => Effect.uninterruptible(Effect.never)],
  [
    "has a finalizer that dies",
    () =>
      Effect.as(
        Effect.addFinalizer(() => Effect.die("finalizer")),
        {},
      ),
  ],
]

describe.for([
  ["start", StartError, () => ({})],
  ["load", StartError, () => Effect.void],
  ["save", SaveError, () => Effect.void],
] as const)("a %s hook", ([name, expected, good]) => {
  test("fails only its own call, whatever it does", async () => {
    let hook: () => unknown = good
    const { get, run, fails } = keyed({ [name]: () => hook(), hookTimeout: "1 second" })
    for (const [does, bad] of awkward) {
      hook = bad
      expect((await fails(get(does).eval("1"))) instanceof expected, does).toBe(true)
      hook = good
      expect(await run(get(does).eval("2")), does).toBe(2)
    }
  })
})

test("a hook gets an epoch that is the same for one start, and higher for the next", async () => {
  const seen: Array<number> = []
  const note = (_js, _key, { epoch }) => Effect.sync(() => seen.push(epoch))
  const { get, run } = keyed({ start: (_key, { epoch }) => (seen.push(epoch), {}), load: note, save: note })
  await run(get("a").eval("1"))
  await run(get("a").reset())
  expect(seen).toEqual([seen[0], seen[0], seen[0], seen[3], seen[3]])
  expect(seen[3]).toBeGreaterThan(seen[0]!)
})

test("a caller's awkward arguments fail only that call", async () => {
  const { get, run } = keyed({ start: () => ({ prelude: "var kept = 1; var same = (value) => value" }) })
  const js: any = get("a")
  await run(js.exec("kept = 2"))
  const calls = [null, Symbol("s"), () => {}, revoked(), withGetter({}, "timeout")].flatMap((bad) => [
    () => js.eval(bad),
    () => js.eval("1", bad),
    () => js.exec("1", { filename: bad ?? 1 }),
    () => js.eval("1", { schema: bad }),
    () => js.eval("1", { delivery: bad ?? 1 }),
    () => js.loadModule(bad, "export {}"),
    () => js.call(bad),
    () => js.call("same", bad),
    () => js.call("same", [bad ?? Symbol("s")]),
    () => js.call("same", [], { context: bad ?? Symbol("s") }),
    () => js.reset(bad),
    () => js.reset({ discard: bad }),
  ])
  for (const [index, call] of calls.entries())
    expect(await failure(run(call())), `${String(call)}, number ${index}`).toBeInstanceOf(Error)
  expect(await run(js.eval("kept"))).toBe(2)
})
