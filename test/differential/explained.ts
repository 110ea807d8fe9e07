// Where V8 departs from the standard and boam does not. Each rule is matched against a reduced program.
import type { Outcome } from "./engines.ts"

interface Case {
  readonly source: string
  readonly v8: Outcome
  readonly boam: Outcome
}

const refused = (outcome: Outcome) => outcome === "does not parse: SyntaxError"

const RULES: readonly (readonly [reason: string, applies: (found: Case) => boolean])[] = [
  [
    "V8 parses an assignment to a call in strict code too, where the standard refuses it",
    ({ source, v8, boam }) =>
      v8 === "parses" &&
      refused(boam) &&
      /class|use strict/.test(source) &&
      /\) (\+\+|--|[-+*|/]?=|of|in) |(\+\+|--) [^;]*\(/.test(source),
  ],
  [
    "V8 seals and freezes a typed array, whose elements the standard keeps configurable",
    ({ source }) => source.includes("Uint8Array") && /Object\.(freeze|seal|isSealed|isFrozen)\(/.test(source),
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
      /, "[a-z]*[uv]"\)/.test(source) && /\\B|\(\?<?!/.test(source) && /[\u{10000}-\u{10ffff}]/u.test(source),
  ],
  [
    "V8 lets the flags of a modifier group reach a class outside it",
    ({ source }) => /\(\?-?i:\).*(\\[pP]\{|\[)/.test(source.slice(0, source.indexOf('");'))),
  ],
]

/** Why the engines may differ on this program, if a rule says. */
export const explanationOf = (found: Case): string | undefined =>
  RULES.find(([, applies]) => applies(found))?.[0]
