// Regular expressions with every flag, on short texts of the characters that they mention.
import type { Random } from "../random.ts"
import { fixed, list, optional, type Tree } from "../tree.ts"
import { type Grammar, logged, v8Parses } from "./grammar.ts"

const CHARACTERS = [...Array.from("aaabbcABksKS_01 -\néÉßſKσςΣıİ😀𐐀𐐨"), "\ud83d", "\ude00"]
const ESCAPES = String.raw`\d \D \w \W \s \S \n \x41 \u0061 \u212a \ud83d \ude00 \ud83d\ude00 \u{61} \u{1F600} \cJ \0 \-
  \p{L} \p{Lu} \P{Ll} \p{Script=Greek} \.`
const RANGES = String.raw`a-c A-Z a-z 0-9 j-t \u0080-\uffff \ud800-\udbff \udc00-\udfff \x00-\x7f \b`
const ODDITIES = String.raw`{ } ] {1 \k \8 \1 \12 \c \u \x4 \a (?=a)* [\d-a] [b-a] a{2,1} ( \k<n0>`
const GROUPS = ["(", "(", "(?:", "(?:", ...(v8Parses("/(?i:a)/") ? ["(?i:", "(?-i:", "(?ms:"] : [])]

/** Text as it is written inside a string literal. */
const escaped = (text: string) => JSON.stringify(text).slice(1, -1)

function pattern(random: Random, flags: string): Tree {
  let names = 0
  const character = () => escaped(random.pick(CHARACTERS))
  const set = (depth: number): Tree => {
    const member = () =>
      random.weighted<Tree>([
        [3, character],
        [4, () => escaped(random.word(random.chance(0.5) ? ESCAPES : RANGES))],
        [flags.includes("v") && depth > 0 && 2, () => set(depth - 1)],
        [flags.includes("v") && 0.5, () => escaped(String.raw`\q{ab|c}`)],
      ])
    if (flags.includes("v") && depth > 0 && random.chance(0.3)) {
      return fixed`[${set(depth - 1)}${random.word("-- &&")}${set(depth - 1)}]`
    }
    return fixed`[${random.chance(0.3) ? optional`^` : ""}${list(random.many(0, 3, member), "")}]`
  }
  const term = (depth: number): Tree => {
    const quantified = (atom: Tree) =>
      random.chance(0.4)
        ? fixed`${atom}${optional`${random.word("* + ? * + {2} {0,2} {1,} {0}")}${random.chance(0.25) ? "?" : ""}`}`
        : atom
    return random.weighted<Tree>([
      [6, () => quantified(character())],
      [3, () => quantified(escaped(random.word(ESCAPES)))],
      [1, () => quantified(".")],
      [3, () => quantified(set(2))],
      [depth > 0 && 5, () => quantified(fixed`${random.pick(GROUPS)}${choice(depth - 1)})`)],
      [depth > 0 && 1, () => quantified(fixed`(?<n${String(names++)}>${choice(depth - 1)})`)],
      [depth > 0 && 2, () => fixed`${random.word("(?= (?! (?<= (?<!")}${choice(depth - 1)})`],
      [2, () => escaped(random.word(String.raw`^ $ \b \B`))],
      [0.7, () => quantified(escaped(random.word(String.raw`\1 \1 \2`)))],
      [0.2, () => escaped(random.word(ODDITIES))],
    ])
  }
  const choice = (depth: number): Tree => {
    const terms = () =>
      list(
        random.many(1, 3, () => term(depth)),
        "",
      )
    return fixed`${terms()}${random.chance(0.25) ? optional`|${terms()}` : ""}`
  }
  return choice(random.between(0, 2))
}

export const regex: Grammar = {
  generate(random) {
    const flags = "dgimsy".split("").filter((flag) => random.chance(flag === "y" ? 0.15 : 0.4))
    flags.push(random.pick(["", "", "u", "v"]))
    const text = () =>
      fixed`"${list(
        random.many(0, 7, () => escaped(random.pick(CHARACTERS))),
        "",
      )}"`
    const use = () =>
      random.weighted<Tree>([
        [
          4,
          () =>
            fixed`((m) => m && [[...m], m.index, m.groups, m.indices && [...m.indices], r.lastIndex])(r.exec(${text()}))`,
        ],
        [2, () => fixed`${text()}.replace(r, "${random.word("<$&> $1$2 $<n0> $`$' $$$01")}")`],
        [1, () => fixed`${text()}.split(r)`],
        [1, () => fixed`[...(${text()}.match(r) ?? [])]`],
        [1, () => fixed`${text()}.search(r)`],
        [1, () => fixed`[...${text()}.matchAll(r)].map((m) => m.index)`],
      ])
    const uses = list(random.many(3, 6, () => logged(use())))
    return fixed`const r = new RegExp("${pattern(random, flags.join(""))}", "${list(flags, "")}"); ${uses}`
  },
}
