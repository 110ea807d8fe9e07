// Work that should take time in proportion to n. Each entry is [the smaller n, the work].
const range = (n) => Array.from({ length: n }, (_, i) => i)

const repeat = (n, state, step) => {
  for (let i = 0; i < n; i++) state = step(state, i)
  return state
}

const times = (n, step) => repeat(n, undefined, (_, i) => step(i))

const dictionary = (n) => Object.fromEntries(range(n).map((i) => [`k${i}`, i]))

globalThis.operations = {
  "shift an array that once had a hole": [
    10_000,
    (n) => {
      const a = []
      a[1] = 1
      a[0] = 0
      times(n, (i) => a.push(i))
      while (a.length > 0) a.shift()
    },
  ],
  "unshift and shift an array with holes": [
    10_000,
    (n) => {
      const a = []
      times(n, (i) => (a[3 * i] = i))
      times(n, (i) => a.unshift(i))
      while (a.length > 0) a.shift()
    },
  ],
  "shorten an array by its length": [
    10_000,
    (n) => {
      const a = range(n)
      while (a.length > 0) a.length--
    },
  ],
  "delete keys, oldest first": [
    10_000,
    (n) => {
      const o = dictionary(n)
      for (const key of Object.keys(o)) delete o[key]
    },
  ],
  "turn each property into a getter": [
    5000,
    (n) => {
      const o = dictionary(n)
      for (const key of Object.keys(o)) Object.defineProperty(o, key, { get: () => 1 })
    },
  ],
  "make objects that each have a key of their own": [10_000, (n) => range(n).map((i) => ({ [`k${i}`]: i }))],
  "peek at a Set, then clear it": [
    10_000,
    (n) => {
      const set = new Set()
      times(n, (i) => {
        set.add(i).values().next()
        set.clear()
      })
    },
  ],
  "evict the oldest key of a Map": [
    10_000,
    (n) => {
      const map = new Map()
      times(n, (i) => map.set(i, i).size > 100 && map.delete(map.keys().next().value))
    },
  ],
  "collect a chain of WeakMap entries": [
    5000,
    (n) => {
      const links = new WeakMap()
      const head = repeat(n, {}, (key) => {
        const next = {}
        links.set(next, key)
        return next
      })
      times(2 * n, () => [{}, {}, {}])
      return links.get(head)
    },
  ],
  "unregister from a FinalizationRegistry": [
    5000,
    (n) => {
      const registry = new FinalizationRegistry(() => {})
      const targets = range(n).map(() => ({}))
      for (const target of targets) registry.register(target, 0, target)
      for (const target of targets) registry.unregister(target)
    },
  ],
  "prepend to a string": [20_000, (n) => repeat(n, "", (s) => "abcdefgh" + s)],
  "wrap a string in a template": [20_000, (n) => repeat(n, "", (s, i) => `<b id=${i}>${s}</b>`)],
  "build a string with concat": [20_000, (n) => repeat(n, "", (s, i) => s.concat("<li>", i, "</li>"))],
  "keep a copy of a string while building it": [
    20_000,
    (n) => repeat(n, [""], ([s]) => [`<${s}>`, s + "abcdefgh"].toReversed()),
  ],
  "eat a string with replace": [5000, (n) => repeat(n, "abcdefgh ".repeat(n), (s) => s.replace(/^\w+ /, ""))],
  "make one long regex again and again": [
    2500,
    (n) => {
      const source = "a".repeat(n / 4)
      times(n, () => new RegExp(source).test("b"))
    },
  ],
  "match lazily in one long line": [10_000, (n) => "<b>x</b>".repeat(n).match(/<.*?>/g)],
  "test the end of a shrinking string": [
    10_000,
    (n) => repeat(n, "x".repeat(n), (s) => (/[x-z]$/.test(s) ? s.slice(0, -1) : s)),
  ],
}

globalThis.sizes = () => Object.entries(globalThis.operations).map(([name, [n]]) => [name, n])
globalThis.perform = (name, n) => void globalThis.operations[name][1](n)
