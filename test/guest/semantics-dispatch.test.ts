// The cases that the dispatch loop, the young collector and the deferred built-ins handle by short cuts.
import { likeNode } from "./likeNode.ts"
import { play } from "./play.ts"
import { is, runs } from "./steps.ts"

play([
  [
    "parameters and this have their values in every kind of function",
    [
      likeNode(`
        function twice(a, a) { return a }
        function later(a, b = a, c) { return [a, b, c, arguments.length] }
        function rest(a, b, ...more) { return [a, b, more] }
        function* steps(a, b) { yield a; a = b; yield [a, typeof this] }
        function sloppy() { return [typeof this, this instanceof Number, (() => typeof this)()] }
        function strict() { "use strict"; return [typeof this, eval("typeof this")] }
        return [twice(1, 2), twice(1), later(1), later(1, 2, 3, 4), rest(1), rest(1, 2, 3, 4), [...steps.call(5, 1, 2)],
          sloppy.call(1), sloppy.call(null), strict.call(1), strict.call(), sloppy.call.call(strict, "a"), attempt(() => sloppy.call.call(1))]`),
    ],
  ],
  [
    "a function expression's own name is itself, in each closure",
    [
      likeNode(`
        const all = times(3, () => function self(n) { try { if (n) throw 0; self = 1; return self } catch { return self(n - 1) } })
        return all.map((each) => all.indexOf(each(2)))`),
    ],
  ],
  [
    "a constructor follows changes to its prototype",
    [
      likeNode(`
        function A() { this.x = 1 }
        const first = new A(), old = A.prototype
        new A(); A.prototype = { kind: "new" }
        const second = new A()
        A.prototype = 5
        class B { y = this.constructor.name; constructor(z) { if (z) return z } }
        class C extends B {}
        return [Object.getPrototypeOf(first) === old, second.kind, Object.getPrototypeOf(new A()) === Object.prototype,
          new B().y, new C().y, new B([7])[0], new B(7).y, Reflect.construct(B, [], C).y, first instanceof Object, attempt(() => first instanceof A)]`),
    ],
  ],
  [
    "an assignment evaluates its parts in order",
    [
      likeNode(`
        let a = { n: 0 }, b = { n: 0 }, key = "n"
        const was = a
        a.n = (a = b, 1); b[key] = (key = "m", 2); a[(a = was, "k")] = 3
        let x = 8
        x >>= (x = 1, 1); x -= x++; x && (x = 5), x || (x = 6)
        return [JSON.stringify([was, b]), x]`),
    ],
  ],
  [
    "typed arrays convert what they are given, and follow their buffers",
    [
      likeNode(`
        const values = [0, -1, 255.9, 2 ** 31, -(2 ** 32) - 3, NaN, -0, 1e40, "7", null]
        const buffer = new ArrayBuffer(16, { maxByteLength: 32 }), tracking = new Uint16Array(buffer, 4), fixed = new Uint8Array(buffer, 0, 16)
        tracking[1] = 9; buffer.resize(8); fixed[0] = 1
        return [tracking[1], tracking[2], fixed[0], new Uint8Array(buffer)[0],
          [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array, Float32Array, Float64Array]
            .map((Kind) => values.map((value) => { const array = new Kind(2); array[1] = value; array[2] = value; return [array[1], array[2], array[-1]] }))]`),
    ],
  ],
  [
    "push and pop respect frozen arrays, holes and inherited elements",
    [
      likeNode(`
        const fixed = Object.defineProperty([1], "length", { writable: false }), seen = []
        const inherits = Object.setPrototypeOf([], Object.create(Array.prototype, { 0: { set(value) { seen.push(value) }, get: () => "up" } }))
        return [attempt(() => fixed.push(2)), attempt(() => fixed.pop()), attempt(() => Object.seal([1]).pop()), Object.preventExtensions([1]).pop(),
          attempt(() => Object.preventExtensions([1]).push(1)), inherits.push(4), seen, inherits.pop(), [1, , ].pop(), [].pop()]`),
    ],
  ],
  [
    "young objects that only old ones, cycles or weak maps hold stay alive",
    [
      likeNode(`
        const old = { list: [] }, weak = new WeakMap(), key = {}
        for (let n = 0; n < 1e5; n++) {
          const ring = { n }; ring.next = { back: ring, read: () => ring.n }
          if (n % 9973 === 0) old.list.push(ring.next), weak.set(key, { inner: { n } })
        }
        return [old.list.map((link) => [link.back.n, link.read()]), weak.get(key).inner.n]`),
    ],
  ],
  [
    "a built-in is the same whether a script or the engine asks for it first",
    [
      runs("var made = [(async () => {})(), (() => { try { null.x } catch (error) { return error } })()]"),
      runs(
        "Array.prototype.toString = Array.prototype.values = Object.defineProperty = null; delete globalThis.Error",
      ),
      is(
        "[made[0] instanceof Promise, made[1].constructor === TypeError, Object.getPrototypeOf(TypeError).name]",
        [true, true, "Error"],
      ),
      is(
        "[String(Uint8Array.of(1, 2)), Object.getOwnPropertyDescriptor(globalThis, 'Map').value === Map, Math.max(1, 2)]",
        ["1,2", true, 2],
      ),
    ],
  ],
])
