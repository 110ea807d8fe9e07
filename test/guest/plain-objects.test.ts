// Short paths for plain objects must give what the long ones do.
import { describe } from "vitest"
import { play } from "./play.ts"
import { is } from "./steps.ts"

describe("a short path", () => {
  play([
    [
      "makes a spread that is a copy of its own",
      [
        is("var a = { x: 1, y: 2 }, b = { ...a, z: 3 }; b.x = 5; delete a.y; [a, b]", [
          { x: 1 },
          { x: 5, y: 2, z: 3 },
        ]),
        is("Object.isFrozen({ ...Object.freeze({ x: 1 }) })", false),
        is("Object.getOwnPropertyDescriptor({ ...{ get x() { return 1 } } }, 'x').value", 1),
        is("({ ...Object.assign(Object.create({ inherited: 1 }), { x: 1 }) }).inherited", undefined),
        is("({ ...{ 0: 'a', x: 1 } })", { 0: "a", x: 1 }),
        is("({ ...Object.defineProperty({ x: 1 }, 'hidden', { value: 2 }) }).hidden", undefined),
      ],
    ],
    [
      "lists only enumerable names",
      [
        is("Object.keys(Object.defineProperty({ b: 1, [Symbol()]: 2, a: 3 }, 'c', { value: 4 }))", [
          "b",
          "a",
        ]),
        is("Object.keys({ b: 1, 1: 2, 0: 3 })", ["0", "1", "b"]),
      ],
    ],
    [
      "defines no element that the target refuses",
      [
        is(
          `[Object.freeze([]), Object.defineProperty([], "length", { writable: false })].map((target) => {
            const source = Object.assign([1], { constructor: { [Symbol.species]: function () { return target } } })
            try { source.map(String) } catch (e) { return [e.name, target.length] }
          })`,
          [
            ["TypeError", 0],
            ["TypeError", 0],
          ],
        ),
      ],
    ],
    [
      "follows changes to prototypes at an access that sees many classes",
      [
        is(
          `var all = Array.from({ length: 30 }, (_, i) => Object.create(Object.create({ n: i })))
          var sum = () => all.reduce((total, each) => total + each.n, 0)
          var sums = [sum(), sum()]
          Object.getPrototypeOf(all[3]).n = 1003
          delete Object.getPrototypeOf(Object.getPrototypeOf(all[4])).n
          sums.push(sum())
          all[4].n = 4
          sums.concat(sum()).map(String)`,
          ["435", "435", "NaN", "1435"],
        ),
      ],
    ],
    [
      "reads a regular expression's flags through getters that were replaced",
      [
        is("[/a/yvgd.flags, new RegExp('a', 'smi').flags]", ["dgvy", "ims"]),
        is("Object.defineProperty(/a/, 'global', { value: true }).flags", "g"),
        is("Object.defineProperty(RegExp.prototype, 'sticky', { get: () => true }); /a/.flags", "y"),
      ],
    ],
  ])
})
