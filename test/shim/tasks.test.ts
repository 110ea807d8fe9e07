import { describe, expect, test } from "vitest"
import { gate, start } from "../support/runtimes.ts"
import { comparedWithNode, evaluate } from "./compare.ts"

const { cases } = comparedWithNode()

describe("timers", () => {
  cases({
    "pass arguments and this": `return [await new Promise((r) => { const t = setTimeout(function (...a) { r([a, this === t]) }, 1, "a", 2) }), await new Promise((r) => setImmediate(r, "i"))]`,
    "run in order, with microtasks between": `const log = []
      for (const delay of [0, 1, -5, NaN, "1", undefined]) setTimeout(() => { log.push(String(delay)); queueMicrotask(() => log.push("m")) }, delay)
      queueMicrotask(() => log.push("first")); await tick(); return log`,
    "are cleared by object, number or string": `const log = [], make = () => setTimeout(() => log.push("ran"))
      clearTimeout(make()); clearInterval(make()); clearTimeout(+make()); clearTimeout(String(+make())); make().close(); clearImmediate(setImmediate(() => log.push("ran")))
      clearTimeout(); clearTimeout(null); clearTimeout({}); clearImmediate(); await tick(); await tick(); return log`,
    "repeat until cleared": `let n = 0; await new Promise((r) => { const t = setInterval(() => { if (++n === 3) r(clearInterval(t)) }, 1) }); await tick(5); return n`,
    "can be refreshed after running, but not after clearing": `let n = 0; const t = setTimeout(() => n++); await tick(); t.refresh(); await tick(); const u = setTimeout(() => n += 10); clearTimeout(u); u.refresh(); await tick(); return n`,
    "record ref and unref": `const t = setTimeout(() => {}); return [t.constructor.name, t.hasRef(), t.unref() === t, t.hasRef(), t.ref().hasRef(), setTimeout.name]`,
    "need a function": `return [setTimeout, setInterval, setImmediate, queueMicrotask].map((fn) => attempt(() => fn("1 + 1")))`,
    "performance.now follows them": `const start = performance.now(); await tick(10); return [performance.now() - start > 5, Math.abs(performance.timeOrigin + performance.now() - Date.now()) < 5000]`,
  })
})

describe("events", () => {
  const SETUP = `const t = new EventTarget(), log = [], fire = (init) => t.dispatchEvent(new Event("x", init));`
  cases({
    "have their fields": `const e = new CustomEvent("x", { bubbles: 1, detail: { a: 1 } })
      return [e.type, e.bubbles, e.cancelable, e.composed, e.detail, e.target, e.isTrusted, e.eventPhase, Event.AT_TARGET, e instanceof Event, String(e), new CustomEvent("y").detail, attempt(() => new Event()), attempt(() => new Event("x", 1))]`,
    "reach listeners in order, once each": `${SETUP} function f(e) { log.push([this === t, e.target === t, e.currentTarget === t, e.eventPhase]) }
      t.addEventListener("x", f); t.addEventListener("x", f); t.addEventListener("x", { n: 1, handleEvent() { log.push(this.n) } }); t.addEventListener("x", () => log.push("once"), { once: true })
      fire(); t.removeEventListener("x", f, { capture: true }); fire(); t.removeEventListener("x", f); fire(); return log`,
    "skip a listener removed on the way": `${SETUP} const late = () => log.push("late"); t.addEventListener("x", () => t.removeEventListener("x", late)); t.addEventListener("x", late); fire(); return log`,
    "can be stopped and cancelled": `${SETUP} t.addEventListener("x", (e) => { e.preventDefault(); e.stopImmediatePropagation() }); t.addEventListener("x", () => log.push("late")); return [fire(), fire({ cancelable: true }), log]`,
    "refuse misuse": `${SETUP} t.addEventListener("x", (e) => log.push(attempt(() => t.dispatchEvent(e)))); fire(); return [log, attempt(() => t.dispatchEvent({ type: "x" })), attempt(() => t.addEventListener("x", 1)), attempt(() => t.addEventListener("x"))]`,
    "stop at a signal": `${SETUP} const c = new AbortController(); t.addEventListener("x", () => log.push(1), { signal: c.signal }); fire(); c.abort(); fire(); t.addEventListener("x", () => log.push(2), { signal: c.signal }); fire(); return log`,
  })

  test("a listener that throws is reported, and stops neither the others nor the caller", async () => {
    const source = `const t = new EventTarget(); let ran = false
      t.addEventListener("x", () => { throw new Error("in a listener") }); t.addEventListener("x", () => { ran = true }); [t.dispatchEvent(new Event("x")), ran]`
    const uncaught = gate()
    const js = await start({ onUncaught: uncaught.open })
    expect(await js.eval(source)).toEqual([true, true])
    expect(await uncaught.opened).toMatchObject({ message: "in a listener" })
  })
})

describe("AbortController", () => {
  cases({
    "aborts once": `const c = new AbortController(), s = c.signal, log = [s.aborted, s.onabort]
      s.onabort = () => log.push("old"); s.addEventListener("abort", (e) => log.push(e.type, e.isTrusted)); s.onabort = () => log.push("new"); c.abort(); c.abort("again")
      return [log, s.aborted, s.reason.message, s.reason instanceof DOMException, attempt(() => s.throwIfAborted()), AbortSignal.abort(null).reason, attempt(() => new AbortSignal())]`,
    "times out": `const s = AbortSignal.timeout(1); await tick(5); return [s.reason.name, s.reason.message, attempt(() => AbortSignal.timeout(-1)), attempt(() => AbortSignal.timeout("1"))]`,
    combines: `const a = new AbortController(), b = new AbortController(), both = AbortSignal.any([a.signal, b.signal]), outer = AbortSignal.any([both]), log = []
      both.onabort = () => log.push("both"); outer.onabort = () => log.push("outer"); b.abort("b"); a.abort("a")
      return [log, both.reason, outer.reason, AbortSignal.any([AbortSignal.abort(1)]).reason, AbortSignal.any([]).aborted, attempt(() => AbortSignal.any([1]))]`,
    "DOMException has names and legacy codes": `const e = new DOMException("m", "DataCloneError"), constants = Object.entries(DOMException).sort()
      return [e + "", e.code, e instanceof Error, Object.keys(e), e.stack.split("\\n")[0], new DOMException().name, new DOMException("", "Other").code, new DOMException("", { name: "TimeoutError", cause: 1 }).cause, constants]`,
  })
})

describe("MessageChannel", () => {
  const SETUP = `const { port1, port2 } = new MessageChannel(), next = (port) => new Promise((r) => { port.onmessage = r });`
  cases({
    "delivers copies later, in order": `${SETUP} const log = [], sent = { n: 1 }
      port2.postMessage(sent); sent.n = 2; port2.postMessage(sent); port2.postMessage("end"); await tick()
      await new Promise((r) => port1.addEventListener("message", (e) => { log.push(e.data, e instanceof MessageEvent, e.target === port1); if (e.data === "end") r() })); port1.close(); return log`,
    "delivers what was sent before closing": `${SETUP} const log = []; port1.onmessage = (e) => log.push(e.data); port2.postMessage(1); port2.close(); port2.postMessage(2)
      await new Promise((r) => port1.addEventListener("close", r)); return log`,
    "transfers ports and buffers": `${SETUP} const inner = new MessageChannel(), buffer = new ArrayBuffer(3); inner.port2.postMessage("queued")
      port2.postMessage({ port: inner.port1, buffer }, [inner.port1, buffer]); const e = await next(port1), { data } = await next(e.data.port); port1.close(); inner.port2.close()
      return [data, e.ports.length, e.ports[0] === e.data.port, buffer.byteLength, e.data.buffer.byteLength]`,
    "refuses what cannot be sent": `${SETUP} const result = [attempt(() => port1.postMessage(() => {})), attempt(() => port1.postMessage(1, [port1])), attempt(() => new MessagePort()).threw]; port1.close(); return result`,
    "MessageEvent can be made": `const e = new MessageEvent("m", { data: 0, origin: "o" }); return [e.data, e.origin, e.lastEventId, e.source, e.ports, new MessageEvent("m").data]`,
  })

  test("carries more messages than there may be timers", async () => {
    const source = `${SETUP} let n = 0; for (let i = 0; i < 100; i++) port2.postMessage(i)
      new Promise((r) => { port1.onmessage = (e) => { if (e.data === n++ && n === 100) r(n) } })`
    expect(await evaluate(source, { limits: { timers: 3 } })).toBe(100)
  })
})

describe("structuredClone", () => {
  cases({
    "copies each kind of value": `for (const v of [-0, 1n, undefined, [1, , 3], Object.assign([], { k: 1 }), new Date(5), /a/gy, new Map([[{}, new Set([1])]]), Object("s"), Object(2n), new Float32Array([1.5]), Buffer.from([1]), new (class K { x = 1; get y() { return 2 } })(), { get g() { return 1 }, [Symbol()]: 1 }, Object.create(null), JSON.parse('{"__proto__":1}')]) console.log(structuredClone(v), structuredClone(v) === v)`,
    "keeps cycles and sharing": `const buffer = new ArrayBuffer(8), v = { a: new Uint8Array(buffer, 2, 4), b: new DataView(buffer, 1), m: new Map() }; v.m.set(v, v); const c = structuredClone(v)
      return [c.m.get(c) === c, c.a.buffer === c.b.buffer, c.a.buffer === buffer, c.a.byteOffset, c.a.length, c.b.byteLength]`,
    "copies errors": `return [new RangeError("r", { cause: { a: 1 } }), Object.assign(new (class Own extends Error {})("o"), { name: "Own", extra: 1 })].map((e) => { const c = structuredClone(e); return [c.constructor.name, c.message, c.cause ?? null, c.stack === e.stack, Object.keys(c)] })`,
    "refuses the rest": `return [() => {}, Symbol(), { deep: [Object(Symbol())] }, new WeakMap(), Promise.resolve(), new Proxy({}, {}), (function* () {})()].map((v) => attempt(() => structuredClone(v))).concat(attempt(() => structuredClone()))`,
    "transfers only on success": `const b = new ArrayBuffer(2), failed = attempt(() => structuredClone([b, Symbol()], { transfer: [b] })), kept = b.byteLength
      return [failed, kept, attempt(() => structuredClone(b, { transfer: [b, b] })), structuredClone(b, { transfer: [b] }).byteLength, b.byteLength, attempt(() => structuredClone(b))]`,
  })
})
