// Deep regular expressions over one small alphabet each, so that they often match and have to backtrack.
// They keep clear of V8's own faults: `\q` and the `i` modifier when case is ignored, names shared by nested
// groups, and matches that start inside a surrogate pair.
import type { Random } from "../random.ts"
import { fixed, list } from "../tree.ts"
import { type Grammar, logged, v8Parses } from "./grammar.ts"

// Most are traps of case folding.
const ALPHABETS = [
  ["a", "b"],
  ["a", "b", "c", " "],
  ["a", "A", "1", "_", "-", "\n", " "],
  ["s", "S", "ſ", "k", "K", "\u212a"],
  ["i", "I", "ı", "İ", "ß", "ẞ"],
  ["σ", "ς", "Σ", "µ", "Μ", "ÿ", "Ÿ"],
  ["ǆ", "ǅ", "Ǆ", "ᾀ", "ᾈ", "å", "\u212b"],
  ["😀", "😁", "\ud83d", "\ude00", "a"],
  ["𐐀", "𐐨", "é", "É", "\u2028", "\u00a0"],
]
const CLASSES = String.raw`\d \D \s \S \w \W`
const PROPERTIES = "L Lu Ll Lt AHex Any Script=Greek scx=Latn Emoji Uppercase Cs"
const QUANTIFIERS = "* * + + ? ? {0} {1} {2} {0,2} {1,2} {2,} {2,3}"
// Pieces that only Annex B allows, that mean something else there, or that are wrong everywhere.
const ODDITIES = String.raw`{ } ] [ ( ) | - & && -- ^ $ * + ? \ / {1 {,1} {1} {2,1} \c \cA \c1 \c_ \0 \00 \01
  \08 \1 \2 \8 \12 \141 \400 \x \x6 \x61 \u \u006 \u+061 \u{61} \u{} \u{+61} \u{110000} \ud83d \ude00
  \ud83d\u0061 \k \k< \k<a> \k<z> \p \p{ \p{L} \p{Nope} \P{RGI_Emoji} \q \- \a \b \B \/ \& \_ !! ## .. !# (? (?<
  (?<1>a) (?<a (?-:a) (?mm:a) (?s-s:a) [] [^] [a-] [-a] [\d-a] [a-\d] [b-a]`
const NAMES = String.raw`a b c d e \u0066 𐐀 \u{10401} \ud801\udc02`.split(" ")

/** Before modifiers, V8 had no shared names either, and faults of its own under the `v` flag. */
const MODERN = v8Parses("/(?m:a)/")

const unitEscape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`

class Pattern {
  readonly alphabet: readonly string[]
  readonly mode: string
  readonly flags: string
  readonly oddness: number
  /** How many groups have a quantifier. */
  loops = 0
  readonly #random: Random
  #groups = 0
  #freeNames: string[] = []
  readonly #usedNames: string[] = []

  constructor(random: Random) {
    this.#random = random
    this.alphabet = random.pick(ALPHABETS)
    this.mode = random.pick(MODERN ? ["", "", "u", "v"] : ["", "u"])
    this.oddness = random.pick([0, 0, 0, 0.15])
    const needsSticky = this.mode !== "" && this.alphabet.some((char) => char.length > 1)
    const chances = { g: 0.2, i: 0.5, m: 0.2, s: 0.2, y: needsSticky ? 1 : 0.2 }
    this.flags =
      Object.entries(chances)
        .flatMap(([flag, chance]) => (random.chance(chance) ? flag : []))
        .join("") + this.mode
  }

  source(): string {
    const depth = this.#random.between(0, 3)
    const alternative = () => {
      if (MODERN || this.#usedNames.length === 0) this.#freeNames = [...NAMES]
      return this.#alternative(depth)
    }
    const body = this.#some(1, this.#random.pick([1, 1, 2, 3]), alternative, "|")
    return this.#random.chance(0.25) ? `^(?:${body})$` : body
  }

  #some(least: number, most: number, make: () => string, separator = ""): string {
    return this.#random.many(least, most, make).join(separator)
  }

  #literal(char = this.#random.pick(this.alphabet)): string {
    if (char !== "-" && this.#random.chance(0.85)) return char
    if (this.mode && this.#random.chance(0.5)) return `\\u{${char.codePointAt(0)?.toString(16)}}`
    return char.split("").map(unitEscape).join("")
  }

  #classEscape(): string {
    const random = this.#random
    return this.mode && random.chance(0.4)
      ? `\\${random.word("p P")}{${random.word(PROPERTIES)}}`
      : random.word(CLASSES)
  }

  #range(): string {
    const ends = [this.alphabet, [...this.alphabet, "\0", "\x7f", "\x80", "\uffff"]].map((from) =>
      this.#random.pick(from),
    )
    return ends
      .toSorted((a, b) => Number(a.codePointAt(0)) - Number(b.codePointAt(0)))
      .map((end) => this.#literal(end))
      .join("-")
  }

  #operand(depth: number): string {
    const string = () => this.#some(0, 3, () => this.#literal())
    return this.#random.weighted([
      [this.oddness * 10, () => this.#random.word(ODDITIES)],
      [this.mode === "v" && depth > 0 && 4, () => this.#class(depth - 1)],
      [this.mode === "v" && !this.flags.includes("i") && 3, () => `\\q{${this.#some(1, 3, string, "|")}}`],
      [3, () => this.#classEscape()],
      [6, () => this.#literal()],
    ])
  }

  #class(depth: number): string {
    const random = this.#random
    const contents =
      this.mode === "v" && random.chance(0.4)
        ? this.#some(2, 3, () => this.#operand(depth), random.word("&& --"))
        : this.#some(0, 3, () => (random.chance(0.3) ? this.#range() : this.#operand(depth)))
    return `[${random.chance(0.3) ? "^" : ""}${contents}]`
  }

  #capture(): string {
    this.#groups++
    const name = this.#random.chance(0.3) ? this.#freeNames.shift() : undefined
    if (name) this.#usedNames.push(name)
    return name ? `(?<${name}>` : "("
  }

  #group(depth: number): string {
    const opening = this.#random.weighted([
      [3, () => "(?:"],
      [MODERN && 1, () => `(?${this.#random.word("m -m s -s m-s ms-")}:`],
      [6, () => this.#capture()],
    ])
    return `${opening}${this.#disjunction(depth)})`
  }

  #term(depth: number): string {
    const random = this.#random
    const quantifier = (more = "") => random.word(`${QUANTIFIERS} ${more}`) + (random.chance(0.3) ? "?" : "")
    const atom = (make: () => string) => () => make() + (random.chance(0.45) ? quantifier("{6,7}") : "")
    const assertion = (make: () => string) => () => make() + (random.chance(this.oddness) ? quantifier() : "")
    const loop = () => (this.loops++, this.#group(depth - 1) + quantifier())
    return random.weighted([
      [this.oddness * 25, () => random.word(ODDITIES)],
      [6, atom(() => this.#literal())],
      [1, atom(() => ".")],
      [1, atom(() => this.#classEscape())],
      [2, atom(() => this.#class(2))],
      [this.#groups > 0 && 1.5, atom(() => `\\${random.between(1, this.#groups)}`)],
      [this.#usedNames.length > 0 && 1, atom(() => `\\k<${random.pick(this.#usedNames)}>`)],
      [depth > 0 && 4, () => this.#group(depth - 1)],
      [depth > 0 && 4, loop],
      [2, assertion(() => random.word(String.raw`^ $ \b \B`))],
      [depth > 0 && 2, assertion(() => `(?${random.word("= ! <= <!")}${this.#disjunction(depth - 1)})`)],
    ])
  }

  #alternative(depth: number): string {
    return this.#some(this.#random.chance(0.1) ? 0 : 1, this.#random.between(1, 3), () => this.#term(depth))
  }

  #disjunction(depth: number): string {
    return this.#some(1, this.#random.pick([1, 1, 2, 3]), () => this.#alternative(depth), "|")
  }
}

/** A string literal from which any character can be left out. */
const literal = (text: string) =>
  fixed`"${list(
    Array.from(text, (char) => JSON.stringify(char).slice(1, -1)),
    "",
  )}"`

export const patterns: Grammar = {
  generate(random) {
    const pattern = new Pattern(random)
    const source = pattern.source()
    const alphabet = [...pattern.alphabet, ...(pattern.oddness ? "uckpx{}16\\\b\0\x01&-".split("") : [])]
    const use = () => {
      // Nested loops take exponential time in any engine.
      const chars = random.many(0, Math.max(2, 7 - 2 * pattern.loops), () =>
        random.pick(random.pick([pattern.alphabet, alphabet])),
      )
      const text = chars.join("")
      const start = random.chance(0.5) ? 0 : Array.from(text).slice(0, random.between(0, 6)).join("").length
      return logged(fixed`find(${literal(text)}, ${String(start)})`)
    }
    return fixed`const r = new RegExp(${literal(source)}, "d${pattern.flags}")
      const find = (text, start) => { r.lastIndex = start; const at = r.exec(text)?.indices; return at && [[...at], at.groups] }
      ${list(random.many(6, 6, use))}`
  },
}
