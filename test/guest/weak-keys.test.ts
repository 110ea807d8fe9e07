import { describe } from "vitest"
import { play } from "./play.ts"
import { is, runs, throws } from "./steps.ts"

const small = { limits: { memory: 32 * 2 ** 20 } }
/** Allocates more than the limit, so the collector has run by its end. */
const collects = runs("for (let i = 0; i < 80; i++) [new ArrayBuffer(2 ** 20)]")

describe("a weak collection or reference", () => {
  play([
    [
      "takes a symbol as a key",
      [
        runs(`var key = Symbol("a"), map = new WeakMap([[key, 1], [Symbol.iterator, 2]]), set = new WeakSet([key])
          var ref = new WeakRef(key), registry = new FinalizationRegistry(() => {})
          registry.register(key, 1, key)`),
        collects,
        is(`[map.get(key), map.get(Symbol.iterator), map.has(Symbol("a")), set.has(key)]`, [
          1,
          2,
          false,
          true,
        ]),
        is("[ref.deref() === key, registry.unregister(key), registry.unregister(key)]", [true, true, false]),
        is("[map.delete(key), map.has(key), set.delete(key), set.has(key)]", [true, false, true, false]),
      ],
      small,
    ],
    [
      "refuses a symbol from Symbol.for",
      [
        runs(`var key = Symbol.for("a")`),
        throws("new WeakMap().set(key, 1)", "TypeError", { message: /Symbol\.for/ }),
        throws("new WeakSet().add(key)", "TypeError"),
        throws("new WeakRef(key)", "TypeError"),
        throws("new FinalizationRegistry(() => {}).register(key)", "TypeError"),
        is("[new WeakMap().has(key), new WeakSet().delete(key)]", [false, false]),
      ],
    ],
    [
      "lets go of what a symbol held once nothing refers to the symbol",
      [
        runs("var map = new WeakMap(), ref = new WeakRef(Symbol())"),
        runs("for (let i = 0; i < 200; i++) map.set(Symbol(), new ArrayBuffer(2 ** 20))"),
        is("typeof ref.deref()", "undefined"),
      ],
      small,
    ],
    [
      "keeps a chain of entries whose first key is alive",
      [
        runs(`var map = new WeakMap(), key = null, inner = null
          for (let i = 0; i < 2000; i++) { const next = {}; map.set(next, key); key = next }
          for (let i = 0; i < 2000; i++) inner = new WeakMap([[map, inner]])`),
        collects,
        is("var links = 0; for (let k = key; k !== null; k = map.get(k)) links++; links", 2000),
        is("links = 0; for (let m = inner; m !== null; m = m.get(map)) links++; links", 2000),
      ],
      small,
    ],
  ])
})
