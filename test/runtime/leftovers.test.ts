// Whatever a guest did, the memory comes back: at a reset, and when a module is replaced.
import { Introspection, Runtime } from "boam"
import * as Effect from "effect/Effect"
import { describe, expect } from "vitest"
import { test } from "../process/support.ts"
import { isolations } from "../support/runtimes.ts"

const MiB = 2 ** 20
const ballast = `new ArrayBuffer(${MiB})`
const modules = {
  "data.json": "{}",
  "lib.js": "export let n = 1",
  "broken.js": "import { no } from 'lib.js'",
}
const waiter = `Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(${MiB})), 0, 0`

const programs = {
  "an export": "export const a = 1",
  "a namespace": "import * as lib from 'lib.js'",
  "a JSON module's namespace": "export * as data from 'data.json'",
  "a dynamic import": "await import('lib.js')",
  "a module that fails": "await import('broken.js').catch(() => {})",
  "a waiter": `${waiter})`,
  "a waiter with a timeout": `${waiter}, 1e6)`,
  "weak references": `var registry = new FinalizationRegistry(() => {}), map = new WeakMap()
    registry.register(map, globalThis); map.set(globalThis, new WeakRef(map))`,
  "work that never ends": `setInterval(() => {}, 1e6); beam.callAsync("never"); beam.onMessage(() => {})
    ;(async function* () { await new Promise(() => {}) })().next()`,
  "web globals":
    "new MessageChannel().port1.onmessage = () => {}; AbortSignal.timeout(1e6); Buffer.from('a')",
  "the engine's own tables": `var long = "a".repeat(${MiB}) + Math.random()
    ;/a/.exec(long); Symbol.for(long); ({})[long] = ((strings) => strings)\`a\`; new Error().stack`,
}

describe.each(isolations)("in %s isolation", (isolation) => {
  for (const [name, source] of Object.entries(programs))
    test(`a reset frees ${name}`, function* () {
      const js = yield* Runtime.make({ isolation, modules, exports: { never: () => Effect.never } })
      const round = Effect.andThen(js.exec(`globalThis.kept = ${ballast}; ${source}; 0`), js.reset())
      const memory = Effect.map(Introspection.snapshot, ([runtime]) => runtime!.stats!.memory!)
      const before = yield* Effect.andThen(round, memory)
      yield* Effect.replicateEffect(round, 4)
      expect((yield* memory) - before).toBeLessThan(MiB / 2)
    })

  test("a module that is replaced is freed", function* () {
    const js = yield* Runtime.make({ isolation, limits: { memory: 16 * MiB } })
    for (let n = 0; n < 50; n++) yield* js.loadModule("m", `export const kept = ${ballast}, n = ${n}`)
    expect(yield* js.eval("n")).toBe(49)
  })
})
