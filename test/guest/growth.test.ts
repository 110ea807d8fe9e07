// The values that come out of storage which is built to grow and shrink cheaply. bench/rows/growth.ts has the times.
import { describe, expect, test } from "vitest"
import { start } from "../support/runtimes.ts"
import { play } from "./play.ts"
import { is } from "./steps.ts"

const gives = (body: string, value: unknown) => is(`(() => { ${body} })()`, value)
const tight = { limits: { memory: 8 * 2 ** 20, timeout: 60_000 } }

describe("memory follows what is held", () => {
  play([
    [
      "in a cache that evicts its oldest key",
      [
        gives(
          "const m = new Map(), forgotten = m.keys(); for (let i = 0; i < 250000; i++) { m.set(i, i); if (m.size > 100) m.delete(m.keys().next().value) } return [m.size, forgotten.next().value]",
          [100, 249_900],
        ),
      ],
      tight,
    ],
    [
      "in an object that serves as a queue",
      [
        gives(
          "const q = {}; for (let i = 0; i < 100000; i++) { q[i] = q['k' + i] = i; delete q[i - 2]; delete q['k' + (i - 2)] } return Object.keys(q)",
          ["99998", "99999", "k99998", "k99999"],
        ),
      ],
      tight,
    ],
    [
      "in strings that extend one long text",
      [
        gives(
          "let s = ''; const kept = []; for (let i = 0; i < 20000; i++) { kept.push(`<${s}>`); s += i % 10 } return [kept[19999].length, kept[12345].slice(-4), s.slice(-3)]",
          [20_001, "234>", "789"],
        ),
      ],
      // Shared, the 20,000 strings take about 12 MB. Copied, they would take 200 MB.
      { limits: { ...tight.limits, memory: 32 * 2 ** 20 } },
    ],
    [
      "in arrays with far-flung elements",
      [
        gives(
          "return Array.from({ length: 100 }, () => { const a = [1]; a[5e6] = 2; a.unshift(0); return a }).map((a) => Object.keys(a))[99]",
          ["0", "1", "5000001"],
        ),
      ],
      tight,
    ],
  ])
})

describe("moving elements at once", () => {
  play([
    [
      "gives way to whatever could watch",
      [
        gives(
          "const a = Object.setPrototypeOf([0, , 2], Object.assign([], { 1: 'inherited' })); a.shift(); return Object.values(a)",
          ["inherited", 2],
        ),
        gives(
          "const a = Object.preventExtensions([0, 1]); try { a.splice(1, 1, 7, 8) } catch {} return a",
          [0, 7],
        ),
        gives(
          "const a = Object.defineProperty([1], 'length', { writable: false }); try { a.unshift(0) } catch (e) { return [e.name, ...a] }",
          ["TypeError", 1],
        ),
        gives(
          "const a = [0, 1, 2, 3]; a.splice({ valueOf: () => (a.length = 2, 0) }, 1); return [a.length, Object.values(a)]",
          [3, [1]],
        ),
      ],
    ],
  ])
})

// Each of these runs in the guest and in Node, and gives a log of what it saw.
const histories = {
  "an array": (below, steps) => {
    const log = []
    const a = Array.from({ length: [0, 5, 2100][below(3)] }, (_, i) => i)
    const value = () => [below(9), below(9) + 0.5, "x", undefined][below(2) * below(4)]
    const values = () => Array.from({ length: below(4) }, value)
    const index = () => below(a.length + [1, 1, 4, 300][below(4)])
    const moves = [
      () => (a[index()] = value()),
      () => Reflect.deleteProperty(a, index()),
      () => a.push(...values()),
      () => a.pop(),
      () => a.shift(),
      () => a.unshift(...values()),
      () => Object.entries(a.splice(below(2) * index(), below(4), ...values())),
      () => (a.length = below(9) ? Math.max(0, a.length + 2 - below(6)) : index()),
      () => a.fill(value(), below(2) * index(), index()).length,
    ]
    for (let i = 0; i < steps; i++) log.push(moves[below(moves.length)](), a.length, a[index()])
    return [log, Object.entries(a)]
  },
  "a dictionary": (below, steps) => {
    const log = []
    const o = Object.fromEntries(Array.from({ length: [3, 40, 200][below(3)] }, (_, i) => [`k${i}`, i]))
    const flags = () => ({ configurable: true, enumerable: below(4) > 0 })
    const moves = [
      (key, i) => Reflect.set(o, key, i),
      (key) => delete o[key],
      (key) => delete o[key],
      (key, i) => Reflect.defineProperty(o, key, { get: () => i, ...flags() }),
      (key, i) => Reflect.defineProperty(o, key, { value: i, writable: true, ...flags() }),
    ]
    for (let i = 0; i < steps; i++)
      log.push(moves[below(moves.length)](`k${below(40)}`, i), o.k1, o.k20, o.k39)
    return [log, Object.entries(o), Reflect.ownKeys(o)]
  },
  "a Map or Set with open iterators": (below, steps) => {
    const log = []
    const c = below(2) ? new Map() : new Set()
    const open = [c.keys(), c.values(), c.entries()]
    const add = (key, i) => (c instanceof Map ? c.set(key, i) : c.add(key)).size
    const moves = [
      add,
      add,
      (key) => c.delete(key),
      () => c.delete(c.keys().next().value),
      () => below(10) || c.clear(),
      () => open[below(3)].next().value,
      () => void (open[below(3)] = c.entries()),
    ]
    for (let i = 0; i < steps; i++) log.push(moves[below(moves.length)](below(16), i))
    return [log, open.map((each) => [...each])]
  },
  "strings that share a buffer": (below, steps) => {
    const log = []
    const s = ["a".repeat(130), "b".repeat([300, 1500][below(2)]), "c"]
    const piece = () => (below(60) ? "" : "я") + String(below(1000)).repeat(below(4))
    const moves = [
      (x) => x + piece(),
      (x) => piece() + x,
      (x) => `${piece()}${x}${piece()}`,
      (x) => piece().concat(x, piece()),
      (x) => x.slice(below(3), x.length - below(3)),
      (x) => (x.length < 600 ? x + s[below(3)] : x.slice(-1100)),
      (x) => x.padStart(x.length + below(3), "<").padEnd(x.length + below(6), ">"),
      (x) => x.replace(below(2) ? /^./ : /.$/, piece()).replace(x[0], piece()),
    ]
    for (let i = 0; i < steps; i++) {
      const from = below(3)
      s[below(5) ? from : below(3)] = moves[below(moves.length)](s[from])
      if (below(20) === 0) log.push(s[from])
    }
    return [log, s]
  },
}

const replay = (history, seed) => {
  const below = (n) => Math.floor(((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32) * n)
  return Array.from({ length: 40 }, () => JSON.stringify(history(below, 250)))
}

test.each(Object.keys(histories))("random changes to %s give what they give in Node", async (name) => {
  const js = await start({ limits: { timeout: 60_000 } })
  const seed = Number(process.env.SEED ?? 1)
  expect(await js.eval(`(${replay})(${histories[name]}, ${seed})`)).toEqual(replay(histories[name], seed))
})
