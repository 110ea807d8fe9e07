// The built-ins of objects, arrays and strings, on odd receivers and on proxies that log every trap.
import type { Random } from "../random.ts"
import { expression, fixed, list, type Tree } from "../tree.ts"
import { type Grammar, logged } from "./grammar.ts"

const PRELUDE = `const spy = (target) => new Proxy(target, Object.fromEntries(
  ["get", "set", "has", "deleteProperty", "defineProperty", "ownKeys", "getOwnPropertyDescriptor", "setPrototypeOf", "preventExtensions"]
    .map((trap) => [trap, (...all) => (log(trap + " " + (Object(all[1]) === all[1] ? "" : String(all[1]))), Reflect[trap](...all))])));
/* end of prelude */
`
const VALUES = `0 1 2 3 -1 -2 1.5 -0 NaN Infinity -Infinity undefined null true "" "a" "1" "b" "length" [] [1,[2]] ({})`
const TARGETS = `[] [1,2,3] [3,,1,undefined] [1.5,-0,NaN] ["b","a",10,9] [[1],[2,[3]]] Array(3) ({length:2,0:"a",1:"b"}) ({b:1,a:2,1:3})
  Object.create({a:1,0:2}) Object("ab") Uint8Array.of(3,1,2)`
const ARRAY_METHODS = `at concat copyWithin fill flat includes indexOf join lastIndexOf pop push reverse shift slice splice splice
  unshift toReversed toSpliced with`
const CALLBACK_METHODS =
  "every some filter find findIndex findLast findLastIndex flatMap forEach map reduce reduceRight"
const STRING_METHODS = `at charAt charCodeAt codePointAt concat endsWith includes indexOf lastIndexOf replace replaceAll slice split
  startsWith substr substring toLowerCase toUpperCase trim trimEnd isWellFormed toWellFormed`
const TEXTS = ['""', '"abab"', '" a1b\\n"', '"a😀b"', '"\\ud83da"', '"İßΣ aΣ"', '"1,2,,3"']

function operation(random: Random): Tree {
  const value = () => expression`${random.word(VALUES)}`
  const values = () => list(random.many(0, 3, value), ", ")
  const key = () => random.word(`0 1 5 "a" "b" "length" "-0" Symbol.iterator`)
  const field = () =>
    random.word(
      "value:1 value:undefined writable:true writable:false enumerable:true enumerable:false configurable:true configurable:false get(){return(7)} set(v){log(v)}",
    )
  const effect = () => random.word("0 0 o.length=1 delete(o[1]) o[1]=9")
  return random.weighted<Tree>([
    [8, () => fixed`[].${random.word(ARRAY_METHODS)}.call(o, ${values()})`],
    [3, () => fixed`[].${random.word(CALLBACK_METHODS)}.call(o, (x, i) => (${effect()}, log([x, i]), x))`],
    // V8 does not read the one element of a shorter array.
    [1, () => `o.length > 1 && [].${random.word("sort toSorted")}.call(o)`],
    [
      2,
      () =>
        `Object.${random.word("keys values entries getOwnPropertyNames getOwnPropertyDescriptors isFrozen isSealed")}(o)`,
    ],
    [1, () => `void Object.${random.word("freeze seal preventExtensions")}(o)`],
    [3, () => fixed`Reflect.defineProperty(o, ${key()}, { ${list(random.many(0, 3, field), ", ")} })`],
    [2, () => `Reflect.${random.word("has get deleteProperty getOwnPropertyDescriptor")}(o, ${key()})`],
    [2, () => `o[${key()}] ${random.word("= += ??=")} ${random.word("0 1 4")}`],
    [
      2,
      () =>
        random.word(
          `({...o}) [...o] Object.assign({},o) Array.from(o) JSON.stringify(o) [].concat(o) Math.max(...o) (({a,...r})=>r)(o)`,
        ),
    ],
    [1, () => fixed`JSON.stringify([${values()}o], ${random.word(`null ["a",0] (k,v)=>v??k`)}, ${value()})`],
    [1, () => fixed`[...new ${random.word("Set Map")}([[${values()}], [${values()}]])]`],
    [5, () => fixed`${random.pick(TEXTS)}.${random.word(STRING_METHODS)}(${values()})`],
  ])
}

export const objects: Grammar = {
  generate(random) {
    const subject = random.chance(0.4) ? "spy(target)" : "target"
    const steps = list(random.many(2, 5, () => logged(operation(random))))
    const mode = random.chance(0.5) ? '"use strict"; ' : ""
    return fixed`${mode}${PRELUDE}const target = ${random.word(TARGETS)}, o = ${subject}; ${steps} log(target)`
  },
}
