import * as Effect from "effect/Effect"
import { describe, expect } from "vitest"
import { Process, Runtime } from "boam"
import { test } from "../process/support.ts"

const live = { live: true }

describe.each(["thread", "process"] as const)("in %s isolation, a call", (isolation) => {
  const make = (listen: string) =>
    Runtime.make({ isolation, prelude: `const seen = []; globalThis.read = () => seen.splice(0); ${listen}` })

  for (const [how, listen] of Object.entries({
    onMessage: "beam.onMessage((n) => void seen.push(n))",
    receive: "(async () => { for (;;) seen.push(await beam.receive()) })(), 0",
  })) {
    test(
      `comes after the messages sent before it, and before later ones, with ${how}`,
      function* () {
        const js = yield* make(listen)
        for (const batch of [[1], [2], [3, 4, 5, 6], [7]]) {
          for (const n of batch) yield* Process.send(js.pid, n)
          expect(yield* js.call("read")).toEqual(batch)
        }
        const step = (n) => Effect.andThen(Process.send(js.pid, n), js.eval("read()"))
        expect(yield* Effect.forEach([1, 2, 3], step, { concurrency: 3 })).toEqual([[1], [2], [3]])
      },
      live,
    )
  }

  test(
    "does not wait for messages that the guest is not asking for",
    function* () {
      const js = yield* make(
        "beam.onMessage((n) => (seen.push(n), new Promise((go) => (globalThis.go = go))))",
      )
      for (const n of [1, 2]) yield* Process.send(js.pid, n)
      expect(yield* js.call("read")).toEqual([1])
      yield* js.exec("go()")
      expect(yield* js.call("read")).toEqual([2])
      yield* js.exec("beam.onMessage(undefined); go()")
      yield* Process.send(js.pid, 3)
      expect(yield* js.call("read")).toEqual([])
    },
    live,
  )
})
