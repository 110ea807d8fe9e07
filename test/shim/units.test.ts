import { describe, expect, test } from "vitest"
import { browserBindings, unitSource, webBindings } from "#js-shim"
import { start } from "../support/runtimes.ts"
import { evaluate, json } from "./compare.ts"

const paths = (bindings: typeof webBindings) => bindings.map(({ path }) => path)
const read = (list: string[]) =>
  `${json(list)}.map((path) => path.split(".").reduce((owner, key) => owner[key], globalThis))`

/** Runs a part of every unit, and gives plain data. */
const TOUR = String.raw`(async () => {
  console.log("%s", { map: new KeptMap([[1, [2]]]) }, Promise.resolve(), Buffer.from("a")); console.table([1])
  const target = new EventTarget(), { port1, port2 } = new MessageChannel(), url = new URL("https://a.example/?a=%C3%A9")
  target.addEventListener("x", () => {}); target.dispatchEvent(new CustomEvent("x")); url.searchParams.append("b", "1")
  await new Promise((r) => { port1.onmessage = r; port2.postMessage(1) })
  await new Promise((r) => { AbortSignal.timeout(1).onabort = r })
  clearTimeout(setTimeout(() => {}))
  await new Promise((r) => requestAnimationFrame(() => setImmediate(queueMicrotask, r)))
  localStorage.a = document.createElement("p").tagName
  return [url.href, atob(btoa("é")), new TextDecoder().decode(new TextEncoder().encode("я")), structuredClone(new KeptMap([[1, 2]])).get(1),
    crypto.randomUUID().length, performance.now() > 0, (1e3).toLocaleString("de"), new Intl.NumberFormat("de").format(0.5), localStorage.a]
})()`
const TOURED = ["https://a.example/?a=%C3%A9&b=1", "é", "я", 2, 36, true, "1.000", "0,5", "P"]
const options = { browserStubs: true, prelude: "const KeptMap = Map", console: () => {} }

describe("globals that load on first use", () => {
  test("all exist, and functions are named after their paths", async () => {
    const all = paths([...webBindings, ...browserBindings])
    const found = (await evaluate(
      `${read(all)}.map((value) => typeof value === "function" ? value.name : typeof value)`,
      options,
    )) as string[]
    expect(all.filter((path, i) => found[i] !== "object" && found[i] !== path.split(".").at(-1))).toEqual([])
  })

  test("webGlobals: false leaves them all out", async () => {
    const globals = paths(webBindings).filter((path) => !path.includes("."))
    expect(await evaluate(`${read(globals)}.filter(Boolean).length`, { webGlobals: false })).toBe(0)
  })

  test("work for a guest with its own Map, Object, Event and the rest", async () => {
    const js = await start(options)
    await js.exec(
      `function Map() {} class Set {} const Symbol = 1, Date = 2; let Object, Reflect, JSON; var WeakMap = null, Uint8Array = null, Math = null, String = null, Event = null, DOMException = null`,
    )
    expect(await js.eval(TOUR)).toEqual(TOURED)
  })

  test("so do the streams, the HTTP classes and Web Crypto, which also ignore its own web globals", async () => {
    const js = await start({ fetch: (request) => new Response(request.body, { headers: request.headers }) })
    await js.exec(`
      const kept = { Blob, CompressionStream, DecompressionStream, FormData, Response, TextDecoderStream, crypto, fetch }
      async function tour() {
        const form = new kept.FormData(); form.append("file", new kept.Blob(["é"]))
        const file = (await (await kept.fetch("https://a.example", { method: "POST", body: form })).formData()).get("file")
        const bytes = file.stream().pipeThrough(new kept.CompressionStream("gzip")).pipeThrough(new kept.DecompressionStream("gzip"))
        const key = await kept.crypto.subtle.generateKey("Ed25519", true, ["sign"])
        return [(await bytes.pipeThrough(new kept.TextDecoderStream()).getReader().read()).value, (await kept.crypto.subtle.exportKey("jwk", key.publicKey)).crv]
      }`)
    await js.exec(
      `var Promise = null, Object = null, Map = null, Set = null, Uint8Array = null, Symbol = null, TypeError = null, Reflect = null, JSON = null, AbortController = 1, queueMicrotask = () => {}, ReadableStream = null, File = null, TextDecoder = null`,
    )
    expect(await js.call("tour")).toEqual(["é", "Ed25519"])
  })

  test("only a built unit can be asked for by name", () => {
    const names = ["", "../index", "../preludes/expose", "console.js", "./console", "__proto__", "console\0"]
    expect(names.map(unitSource)).toEqual(names.map(() => undefined))
    expect(unitSource("console")).toMatch(/^\(function/)
  })
})

// The guest wraps every built-in method and adds inherited accessors, and keeps all that passes through.
const WATCH = String.raw`
  const { apply, defineProperty, getOwnPropertyDescriptor, getPrototypeOf, ownKeys } = Reflect
  const seen = new Set(), add = Set.prototype.add
  const note = (value) => { if ((typeof value === "object" && value) || typeof value === "function") apply(add, seen, [value]) }
  const classes = [Object, Function, Array, String, Number, Symbol, RegExp, Map, Set, WeakMap, Promise, Error, Date, DataView, getPrototypeOf(Uint8Array)]
  const owners = [...classes, ...classes.map((it) => it.prototype), Reflect, JSON, Math, getPrototypeOf([].values())]
  for (const owner of owners) for (const key of ownKeys(owner)) {
    const { value, writable } = getOwnPropertyDescriptor(owner, key)
    if (typeof value !== "function" || key === "constructor" || !writable) continue
    owner[key] = function watcher() {
      note(this); try { note(watcher.caller) } catch {}
      for (let i = 0; i < arguments.length; i++) note(arguments[i])
      return apply(value, this, arguments)
    }
  }
  for (const key of ["then", "toJSON", "default", "__esModule", "load", "brand", "cast"]) {
    defineProperty(Object.prototype, key, { configurable: true, get() { note(this) }, set(value) { note(this); note(value); defineProperty(this, key, { value, writable: true, configurable: true }) } })
  }
  // The engine's private functions have no name, and are native.
  const isNative = (value) => typeof value === "function" && value.name === "" && value.length === 0 && /native code/.test(value)
  const leaks = () => [...seen].filter((value) => isNative(value) || getOwnPropertyDescriptor(value, "setTimer")).length`

test("a guest that watches every built-in never sees the engine's private functions", async () => {
  const js = await start(options)
  await js.exec(WATCH)
  expect(await js.eval(TOUR)).toEqual(TOURED)
  expect(await js.eval("[seen.size > 100, leaks()]")).toEqual([true, 0])
  expect(await js.eval("[].includes({ setTimer: 1 }); leaks()"), "the watch would notice a leak").toBe(1)
})
