// Valid statements with a token or two changed. They are only parsed: both engines must accept or refuse.
import { fixed, list, render } from "../tree.ts"
import type { Grammar } from "./grammar.ts"
import { someStatement } from "./language.ts"

const WORDS = `async await yield let of get set static as from target eval arguments new super this class function
  var const in instanceof typeof delete if else do while for break continue return case default extends
  implements enum null true \\u0061 l\\u0065t #p ( ) [ ] { } , ; : . ... ?. ? = => * ** / /= ++ ! ?? || += 0 010 1n
  "s" "\\1" \`t\` /r/ \`\${a}\` <!-- --> a`

const SURROUNDINGS = [
  ["", ""],
  ['"use strict";', ""],
  ["async function f() {", "}"],
  ["function* f() {", "}"],
  ["class A extends B { #p; constructor() {", "} }"],
  ["class A { static {", "} }"],
] as const

/** Small sources around the places where the grammar is ambiguous. `_` is any word. */
const SHAPES =
  `_ => _|async _ => _|async (_, _) => _|(_ = _) => _|([_], { _ }) => _|async (..._ _) => 0|_: _ _|_ _ _
  |for (_ _ _ _);|for (_ _ of _);|for await (_ of _);|for (_ _ = _;;);|let _ _ _|var _, _ = _|({ _ _() {} })|({ _, _: _ })
  |({ _ = _ } = _)|[_, _] = _|[(_)] = _|(class _ { _ _ _ })|(class { _ _() {} })|(class { _ _ _(_) { _ } })|(class { _ = _ })
  |(function _(_) { "use strict" })|function* _(_ = _) { _ }|async function _(_) { _ _ }|({ _(_) { "use strict" } })
  |new _ _ _|_ / _ / _|if (_) _; else _|do _; while (0) _|try {} catch (_) { _ _ }|switch (_) { case _: _ _ }
  |{ _ _; _ _ }|_?._ _|_ _ ** _|(_) = _|_++ _|function f(_, _) { _ _ }|_(_) _ _`.split("|")

export const syntax: Grammar = {
  generate(random) {
    const word = () => (random.chance(0.05) ? "\n" : random.word(WORDS))
    const name = () => random.word("a a a b async await yield let of get set static eval arguments")
    const source = random.chance(0.7)
      ? random.pick(SHAPES).replaceAll("_", () => (random.chance(0.7) ? name() : word()))
      : render(someStatement(random))
    const tokens = source.match(/"(?:\\.|[^"])*"|[\w#\\]+|[-+*<>=!&|?.]+|\n|\S/g) ?? []
    for (let edits = random.between(0, 1); edits > 0; edits--) {
      tokens.splice(random.between(0, tokens.length), random.between(0, 1), ...random.many(0, 1, word))
    }
    const [open, close] = random.pick(SURROUNDINGS)
    return fixed`/* parse only */ ${open} ${list(tokens)}\n${close}`
  },
}
