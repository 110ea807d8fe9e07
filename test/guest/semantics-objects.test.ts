import { describe } from "vitest"
import { play } from "./play.ts"
import { is } from "./steps.ts"

/** Warms the accesses in `access`, makes `change`, and expects `value` from the same accesses. */
const afterWarming = (setup: string, access: string, change: string, value: unknown) =>
  is(`(() => { ${setup}; const go = () => ${access}; go(); go(); go(); ${change}; return go() })()`, value)

const chain = "const top = { a: 0, m: 1 }, middle = Object.create(top), o = Object.create(middle)"

describe("cached property accesses", () => {
  play([
    [
      "see a changed prototype",
      [
        afterWarming(chain, "middle.m", "delete top.a; top.z = 9", 1),
        afterWarming(chain, "middle.m ?? 'gone'", "delete top.m", "gone"),
        afterWarming(chain, "middle.m", "Object.defineProperty(top, 'm', { get: () => 2 })", 2),
        afterWarming(chain, "o.m", "middle.m = 3", 3),
        afterWarming(chain, "o.m", "Object.setPrototypeOf(middle, { m: 4 })", 4),
        afterWarming(chain, "o.m", "Object.setPrototypeOf(o, { m: 5 })", 5),
        afterWarming(chain, "o.late", "top.late = 6", 6),
        afterWarming(chain, "o.late", "Object.setPrototypeOf(top, new Proxy({}, { get: () => 7 }))", 7),
        afterWarming("", "'text'.shout", "String.prototype.shout = 8", 8),
      ],
    ],
    [
      "see an accessor that replaces itself",
      [
        afterWarming(
          "const o = { get lazy() { Object.defineProperty(this, 'lazy', { value: () => 1 }); return this.lazy }, next: 2 }",
          "[typeof o.lazy, o.next]",
          "",
          ["function", 2],
        ),
        afterWarming(
          "Object.defineProperty(globalThis, 'lazy', { configurable: true, get() { Object.defineProperty(globalThis, 'lazy', { value: () => 1 }); return lazy } })",
          "typeof (0, lazy)",
          "",
          "function",
        ),
        afterWarming(
          "Object.defineProperty(Number.prototype, 'lazy', { configurable: true, get() { Object.defineProperty(Number.prototype, 'lazy', { value() { return this + 1 } }); return this.lazy } })",
          "(1).lazy()",
          "",
          2,
        ),
        afterWarming(
          "let n = 0; const o = { set once(value) { Object.defineProperty(this, 'once', { value, writable: true }) }, next: 'kept' }",
          "(o.once = ++n, [o.once, o.next])",
          "",
          [4, "kept"],
        ),
      ],
    ],
    [
      "see a property that can no longer be written",
      [
        afterWarming("let n = 0; const o = { x: 0 }", "(o.x = ++n, o.x)", "Object.freeze(o)", 3),
        afterWarming(
          "let n = 0; globalThis.counted = 0",
          "(globalThis.counted = ++n, counted)",
          "Object.defineProperty(globalThis, 'counted', { writable: false })",
          3,
        ),
        afterWarming(
          "let make = () => ({})",
          "{ const o = make(); o.x = 1; return o }",
          "make = () => Object.preventExtensions({})",
          {},
        ),
        afterWarming(
          "class A {}",
          "{ const o = new A(); o.x = 1; return o.x }",
          "Object.defineProperty(A.prototype, 'x', { value: 2 })",
          2,
        ),
        afterWarming(
          "class A {}",
          "{ const o = new A(); o.x = 1; return o.y }",
          "Object.defineProperty(A.prototype, 'x', { set(x) { this.y = x } })",
          1,
        ),
      ],
    ],
    [
      "see a global that hides an inherited one",
      [
        afterWarming(
          "Object.prototype.inherited = 1",
          "inherited",
          "globalThis.inherited = 2; delete Object.prototype.inherited",
          2,
        ),
      ],
    ],
    [
      "tell a proxy from an empty object",
      [
        afterWarming("let o = {}", "typeof o.toString", "o = new Proxy({}, { get: () => 1 })", "number"),
        afterWarming(
          "let make = () => ({}), seen",
          "(make().x = 1, seen)",
          "make = () => new Proxy({}, { set: (_, key) => (seen = key) })",
          "x",
        ),
      ],
    ],
    [
      "shorten an array",
      [
        afterWarming("", "{ const a = [1, 2, 3]; a.length = 1; a.length = 3; return Object.keys(a) }", "", [
          "0",
        ]),
        afterWarming(
          "let length = 0",
          "{ try { [].length = length } catch (e) { return e.name } }",
          "length = -1",
          "RangeError",
        ),
      ],
    ],
    [
      "write to the receiver through super",
      [
        afterWarming(
          "const base = { x: 0 }, o = { __proto__: base, set() { super.x = 1 } }; let target = base",
          "(o.set.call(target), [base.x, target.x])",
          "base.x = 0; target = {}",
          [0, 1],
        ),
      ],
    ],
    [
      "serve many shapes at one place",
      [
        is(
          "Array.from({ length: 40 }, (_, i) => ({ ['k' + (i % 20)]: 0, x: i })).map((o) => o.x).reduce((sum, x) => sum + x)",
          780,
        ),
      ],
    ],
  ])
})

describe("property attributes", () => {
  play([
    [
      "outlast the deletion of another property",
      [
        is(
          "{ const o = { a: 1, b: 2, c: 3 }; Object.defineProperty(o, 'a', { enumerable: false, writable: false }); delete o.c; o.a = 9; [Object.keys(o), o.a] }",
          [["b"], 1],
        ),
        is(
          "{ const o = { a: 1, b: 2, c: 3 }; Object.defineProperty(o, 'a', { enumerable: false }); Object.defineProperty(o, 'b', { get: () => 4 }); o }",
          { b: 4, c: 3 },
        ),
        is(
          "{ const o = Object.fromEntries([...'abcdefghijklmnopqrstuvwxyz'].map((k) => [k, k])); Object.defineProperty(o, 'z', { enumerable: false }); delete o.b; Object.values(o).join('') }",
          "acdefghijklmnopqrstuvwxy",
        ),
      ],
    ],
  ])
})
