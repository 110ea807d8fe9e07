// Where V8 departs from the standard and boam does not. Each rule is matched against a reduced program.
import type { Outcome } from "./engines.ts"

interface Case {
  readonly source: string
  readonly v8: Outcome
  readonly boam: Outcome
  /** Plays another program in V8, for a rule that knows a spelling which V8 gets right. */
  readonly inV8: (source: string) => Promise<Outcome | undefined>
}

const refused = (outcome: Outcome) => outcome === "does not parse: SyntaxError"

/** Whether the program has another spelling, on which V8 agrees with boam. */
const agreesOn = async ({ source, boam, inV8 }: Case, spelling: RegExp, other: string) => {
  const respelled = source.replace(spelling, other)
  return respelled !== source && (await inV8(respelled)) === boam
}

const RULES: readonly (readonly [reason: string, applies: (found: Case) => boolean | Promise<boolean>])[] = [
  [
    "V8 parses an assignment to a call in strict code too, where the standard refuses it",
    ({ source, v8, boam }) =>
      v8 === "parses" &&
      refused(boam) &&
      /class|use strict/.test(source) &&
      /\) (\+\+|-->?|[-+*|/]?=|of|in) |(\+\+|--) [^;]*\(/.test(source),
  ],
  [
    "V8 seals and freezes a typed array, whose elements the standard keeps configurable",
    ({ source }) => source.includes("Uint8Array") && /Object\.(freeze|seal|isSealed|isFrozen)\(/.test(source),
  ],
  [
    "V8 calls a closed array with no elements frozen, although its length is writable",
    ({ source, v8, boam }) =>
      /target = (\[\]|Array\(\d+\)),.*Object\.(seal|preventExtensions)\(.*Object\.isFrozen\(/s.test(source) &&
      String(v8).replace("true", "false") === boam,
  ],
  [
    "V8 takes a legacy octal in a class that is in sloppy code, although a class is strict",
    ({ source, v8, boam }) => v8 === "parses" && refused(boam) && /class[^]*("\\1"|\b010\b)/.test(source),
  ],
  [
    "The V8 of Node 20 gets `[^]` wrong with the v flag",
    ({ source }) => process.versions.v8.startsWith("11.") && /\[\^\].*, "[a-z]*v"\)/s.test(source),
  ],
  [
    "V8 tries an assertion between the halves of a surrogate pair, although u and v step by code points",
    ({ source }) =>
      /, "[a-z]*[uv]"\)/.test(source) &&
      /\\B|\(\?<?!/.test(source) &&
      /[\u{10000}-\u{10ffff}]|\\ud[89ab]..\\ud[c-f]/u.test(source),
  ],
  [
    "V8 lets the flags of a modifier group reach a class outside it",
    ({ source }) => /\(\?-?i:\).*(\\[pP]\{|\[)/.test(source.slice(0, source.indexOf('");'))),
  ],
  // Some of V8's faults with modifiers need a long run, in which it stops optimising regular expressions.
  [
    "V8 lets the flags of a modifier group without letters change what is outside it",
    (found) => agreesOn(found, /\(\?-?i:(?=[[\]^$.+*?|]*\))/g, "(?:"),
  ],
  [
    "V8 ignores case inside a modifier group that turns i off, and not if the flag is left out",
    (found) => agreesOn(found, /RegExp\("\(\?-i:(.*?)\)", "([dg]*)i/, 'RegExp("$1", "$2'),
  ],
  [
    "V8 misses a match that needs the i of a modifier group, and finds it with i as a flag",
    (found) => found.source.includes("(?i:") && agreesOn(found, /(?<=", ")(?=[dgmsuvy]*"\);)/, "i"),
  ],
  [
    "V8 lets ++ and -- change a constant that `await using` declares",
    (found) => {
      const name = /await using (\w+) =/.exec(found.source)?.[1]
      if (name === undefined) return false
      const update = new RegExp(`(\\+\\+|--)${name}\\b|\\b${name}(\\+\\+|--)`, "g")
      return agreesOn(found, update, "(null.x)")
    },
  ],
  [
    "V8 evaluates the first target of an object pattern before it finds that there is nothing to destructure",
    // It looks first if the pattern begins with a computed key.
    (found) =>
      String(found.boam).includes("TypeError") &&
      agreesOn(found, /\{\s+(?="?\w+"?: |\.\.\.)/g, '{ ["_"]: {} = 0, '),
  ],
  [
    "V8 assigns to a variable that an eval on the right declares, although the target was resolved before",
    ({ source }) => /\b(\w+)\)? \S*= eval\("(var|function) \1\b/.test(source),
  ],
]

/** Why the engines may differ on this program, if a rule says. */
export async function explanationOf(found: Case): Promise<string | undefined> {
  for (const [reason, applies] of RULES) if (await applies(found)) return reason
  return undefined
}
