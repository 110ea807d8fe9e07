// The rules of supervision, for children that are runtimes and pools.
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as References from "effect/References"
import { describe, expect } from "vitest"
import { DynamicSupervisor, Process, Runtime, RuntimePool, Supervisor } from "boam"
import { test } from "../process/support.ts"
import { fork, kill } from "./fixtures.ts"

const live = { live: true }

describe.each([
  ["runtime", Runtime, {}],
  ["pool", RuntimePool, { size: 1 }],
])("a supervised %s", (_, Kind: any, own) => {
  const spec = (options) => Kind.childSpec({ name: "js", ...own, ...options })
  const js = Kind.named("js")

  test(
    "is replaced only when the finalizers of its handlers have ended",
    function* () {
      const order: Array<string> = []
      const holding = yield* Deferred.make<void>()
      const hold = () =>
        Effect.andThen(Deferred.succeed(holding, undefined), Effect.never).pipe(
          Effect.ensuring(Effect.map(Effect.sleep(300), () => order.push("released"))),
        )
      const expose = { hold, started: () => void order.push("started") }
      yield* Supervisor.make({ children: [spec({ expose, prelude: "started()" })] })
      yield* fork(Effect.ignore(js.eval("hold()")))
      yield* Deferred.await(holding)
      yield* kill("js")
      expect(yield* js.eval("1")).toBe(1)
      expect(order.slice(0, 3)).toEqual(["started", "released", "started"])
    },
    live,
  )

  test(
    "does not hold up a stop with a prelude that never ends, at boot or at a restart",
    function* () {
      for (const good of [0, 1]) {
        let starts = 0
        const spinning = yield* Deferred.make<void>()
        const spins = () => starts++ >= good && Deferred.doneUnsafe(spinning, Effect.void)
        const child = spec({
          expose: { spins },
          prelude: "if (spins()) for (;;);",
          limits: { timeout: Infinity },
        })
        const main = yield* fork(Supervisor.launch(Supervisor.layer({ children: [child] })))
        if (good > 0)
          yield* Effect.andThen(Effect.eventually(Effect.delay(Process.resolve("js"), 1)), kill("js"))
        yield* Deferred.await(spinning)
        yield* Fiber.interrupt(main)
        expect(yield* Process.list).toEqual([])
      }
    },
    live,
  )

  test(
    "keeps no log annotation of the caller that started it",
    function* () {
      const who = () => Effect.map(References.CurrentLogAnnotations, ({ user }) => user ?? "nobody")
      const started = DynamicSupervisor.getOrStart(yield* DynamicSupervisor.make(), spec({ expose: { who } }))
      yield* Effect.annotateLogs(started, { user: "alice" })
      expect(yield* js.eval("who()")).toBe("nobody")
    },
    live,
  )
})

test(
  "a tenant that keeps timing out is dropped, and the others keep their state",
  function* () {
    const root = yield* DynamicSupervisor.make({ perChild: { maxRestarts: 3, within: "1 hour" } })
    for (const name of ["good", "bad"]) yield* DynamicSupervisor.startChild(root, Runtime.childSpec({ name }))
    yield* Runtime.named("good").exec("globalThis.kept = 7")
    const spin = Effect.map(
      Effect.flip(Runtime.named("bad").eval("for (;;);", { timeout: 20 })),
      ({ _tag }) => _tag,
    )
    expect(yield* Effect.replicateEffect(spin, 5)).toEqual([
      ...Array(4).fill("LimitExceeded"),
      "RuntimeExited",
    ])
    expect(yield* Runtime.named("good").eval("kept")).toBe(7)
  },
  live,
)
