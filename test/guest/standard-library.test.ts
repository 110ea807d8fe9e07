import { Buffer } from "node:buffer"
import { play } from "./play.ts"
import { alive, fails, is, limits, outOfTime, runs, survives, throws } from "./steps.ts"

const bytes = Buffer.from(Array.from({ length: 50_000 }, (_, index) => (index * index) >> 3))
const attributes = (owner: string, key: string) =>
  `{ const { value, ...rest } = Object.getOwnPropertyDescriptor(${owner}, "${key}"); [typeof value, rest] }`
const PLAIN = { writable: true, enumerable: false, configurable: true }

play([
  [
    "a lazy global is a plain data property",
    [
      is(attributes("globalThis", "URL"), ["function", PLAIN]),
      is(attributes("globalThis", "Temporal"), ["object", PLAIN]),
      is(attributes("Temporal.PlainDate.prototype", "toLocaleString"), ["function", PLAIN]),
      is(attributes("new Proxy(Number.prototype, {})", "toLocaleString"), ["function", PLAIN]),
      is(`typeof globalThis.__lookupGetter__("Buffer")`, "undefined"),
      is(`atob = 1; ${attributes("globalThis", "atob")}`, ["number", PLAIN]),
      is(`[delete globalThis.btoa, typeof btoa]`, [true, "undefined"]),
      is(`{ const child = Object.create(globalThis); child.Event = 1; [Object.keys(child), typeof Event] }`, [
        ["Event"],
        "function",
      ]),
      is(
        `Object.defineProperty(globalThis, "TextEncoder", { enumerable: true }); typeof { ...globalThis }.TextEncoder`,
        "function",
      ),
    ],
  ],
  [
    "a lazy global can be frozen before its first use",
    [
      runs("Object.freeze(globalThis)"),
      is(`URL = 1; [new URL("https://a.example").host, Object.isFrozen(globalThis)]`, ["a.example", true]),
      is(
        `[Reflect.defineProperty(globalThis, "Buffer", { value: 1 }), Reflect.defineProperty(globalThis, "Event", { writable: true })]`,
        [false, false],
      ),
      is(attributes("globalThis", "Event"), [
        "function",
        { writable: false, enumerable: false, configurable: false },
      ]),
    ],
  ],
  [
    "finished proposals are there, and unfinished ones are not",
    [
      is("await Array.fromAsync([Promise.resolve(1), 2])", [1, 2]),
      is("[Error.isError(new TypeError()), Error.isError({ __proto__: Error.prototype })]", [true, false]),
      is("const b = new ArrayBuffer(4); [b.transfer(6).byteLength, b.detached]", [6, true]),
      is("[[1, NaN].values().includes(NaN), [1, 2].values().includes(1, 1), typeof Atomics.pause()]", [
        true,
        false,
        "undefined",
      ]),
      throws("[].values().includes(1, 0.5)", "TypeError"),
      is("typeof Promise.allKeyed", "undefined"),
    ],
  ],
  [
    "base64 and hex",
    [
      runs("var bytes = Uint8Array.from({ length: 50000 }, (_, index) => (index * index) >> 3)"),
      is(
        "[bytes.toBase64(), bytes.subarray(1).toBase64({ alphabet: 'base64url', omitPadding: true }), bytes.toHex()]",
        [bytes.toString("base64"), bytes.subarray(1).toString("base64url"), bytes.toString("hex")],
      ),
      is(
        `[bytes.toBase64(), bytes.toBase64().replace(/.{75}/g, "$&\\r\\n")].map((text) => Uint8Array.fromBase64(text).toHex() === bytes.toHex())`,
        [true, true],
      ),
      is("Uint8Array.fromHex(bytes.toHex().toUpperCase()).toBase64() === bytes.toBase64()", true),
      is(
        `{ const into = new Uint8Array(new SharedArrayBuffer(6), 1); [into.setFromBase64("Zm9vYmFy"), into.toHex()] }`,
        [{ read: 4, written: 3 }, "666f6f0000"],
      ),
      throws(`Uint8Array.fromBase64("Zm9v?")`, "SyntaxError", { message: /index 4/ }),
      throws(`Uint8Array.fromBase64("Zh==", { lastChunkHandling: "strict" })`, "SyntaxError"),
      throws(`Uint8Array.fromHex("0я")`, "SyntaxError", { message: /index 1/ }),
    ],
  ],
  [
    "iterators zip and batch",
    [
      is("[...Iterator.zip([[1, 2], [3]])]", [[1, 3]]),
      is("[...Iterator.zipKeyed({ a: [1, 2], b: [3] }, { mode: 'longest', padding: { b: 0 } })]", [
        { a: 1, b: 3 },
        { a: 2, b: 0 },
      ]),
      throws("[...Iterator.zip([[1, 2], [3]], { mode: 'strict' })]", "TypeError"),
      is("[[...[1, 2, 3].values().chunks(2)], [...[1, 2, 3].values().windows(2)]]", [
        [[1, 2], [3]],
        [
          [1, 2],
          [2, 3],
        ],
      ]),
    ],
  ],
  [
    "a spread runs no inherited setter",
    [
      is(
        `Object.defineProperty(Array.prototype, 1, { set() { throw 1 } }); [[...[1, 2]][1], Math.max(...[1, 3]), [, ...[4], , 5].join()]`,
        [2, 3, ",4,,5"],
      ),
    ],
  ],
  [
    "a sloppy function's caller can be read",
    [
      is("(function f() { return !f.caller })()", true),
      throws("(function f() { 'use strict'; return f.caller })()", "TypeError"),
    ],
  ],
  [
    "a buffer cannot be transferred to a size past the memory limit",
    [
      runs("var kept = new ArrayBuffer(4)"),
      throws("kept.transfer(2 ** 30)", "RangeError"),
      is("kept.byteLength", 4),
      alive,
    ],
    { limits: { memory: limits.memory } },
  ],
  survives(
    "text longer than the memory limit is refused",
    throws("new Uint8Array(2 ** 25 + 9).toHex()", "RangeError"),
  ),
  [
    "counting Chinese months is bounded",
    [
      runs(
        `var from = Temporal.PlainDate.from("2000-02-05[u-ca=chinese]"), far = from.add({ years: 200000 })`,
      ),
      is(
        `[from.until(from.add({ years: 19 }), { largestUnit: "months" }).months, from.until(far, { largestUnit: "years" }).years]`,
        [235, 200_000],
      ),
      throws(`from.until(far, { largestUnit: "months" })`, "RangeError", { message: /5000 years/ }),
      throws(`far.toPlainYearMonth().since(from, { largestUnit: "months" })`, "RangeError", {
        message: /5000 years/,
      }),
      throws(
        `Temporal.Duration.from({ hours: 1e9 }).total({ unit: "months", relativeTo: from })`,
        "RangeError",
        { message: /5000 years/ },
      ),
    ],
  ],
  outOfTime("an endless Array.fromAsync", "await Array.fromAsync({ length: 2 ** 32 - 1 })"),
  outOfTime("an endless search of an iterator", "Iterator.from({ next: Object }).includes(1)"),
  outOfTime(
    "rounding a duration for ever",
    "for (;;) Temporal.Duration.from({ days: 9e7 }).round({ largestUnit: 'years', relativeTo: '1970-01-01[u-ca=hebrew]' })",
  ),
  survives(
    "an endless chunk",
    fails("Array(2 ** 32 - 1).keys().chunks(2 ** 32 - 1).next()", { limit: "memory" }),
    { memory: 2 ** 22 },
  ),
])
