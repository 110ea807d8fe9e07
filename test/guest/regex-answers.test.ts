import { describe } from "vitest"
import { play } from "./play.ts"
import { is, throws } from "./steps.ts"

const r = String.raw
const regex = (source, flags) => `new RegExp(${JSON.stringify(source)}, "${flags}")`
/** The match and its groups, with null for one that took no part. */
const finds = (source, flags, text, groups) =>
  is(`${regex(source, flags)}.exec(${JSON.stringify(text)})?.map((group) => group ?? null) ?? null`, groups)
/** Those characters of `text` that the pattern matches. */
const picks = (source, flags, text, picked) =>
  is(`${JSON.stringify(text)}.match(${regex(source, `g${flags}`)})?.join("") ?? ""`, picked)
const invalid = (source, flags = "") => throws(regex(source, flags), "SyntaxError")

const KELVIN = "\u212a"

describe("a regular expression", () => {
  play([
    [
      "ignores case by the rules of its mode",
      [
        is(r`"Desk Ask".replace(/[\W_]+/gi, "-")`, "Desk-Ask"),
        is(r`"Desk".replace(/[\u0080-\uffff]/gi, "?")`, "Desk"),
        ...["s|k|i", "[ski]", r`\w`, r`[^\W]`].map((source) =>
          picks(source, "i", `sSſkK${KELVIN}ıİ`, "sSkK"),
        ),
        ...["s|k|i", "[ski]", r`\w`, r`[^\W]`].flatMap((source) =>
          ["iu", "iv"].map((flags) => picks(source, flags, `sSſkK${KELVIN}ıİ`, `sSſkK${KELVIN}`)),
        ),
        picks("[ßᾀå]", "i", "ßẞᾀᾈåÅ\u212b", "ßᾀåÅ"),
        picks("[ßᾀå]", "iu", "ßẞᾀᾈåÅ\u212b", "ßẞᾀᾈåÅ\u212b"),
        picks("[σµ]", "i", "σςΣµμΜ", "σςΣµμΜ"),
        picks(r`(s)\1`, "i", "sſ sS", "sS"),
        picks(r`(?i:x|[A-C])`, "", "aAd", "aA"),
      ],
    ],
    [
      "does set operations under the v flag",
      [
        picks(r`\P{Lu}`, "iv", "aA1", "1"),
        picks(r`\P{Lu}`, "iu", "aA1", "aA1"),
        picks("[[a-c]--B]", "iv", "abcABC", "acAC"),
        picks(r`[\q{ab|C}&&[\q{AB}c]]`, "iv", "Ab c a", "Abc"),
        picks(r`[a&b\b]`, "v", "a&b\b", "a&b\b"),
        picks("[!#]", "v", "!#a", "!#"),
        finds(r`[\q{|ab}a]`, "v", "b", [""]),
        finds(r`[\q{|ab}a]`, "v", "ab", ["ab"]),
        finds(r`(?<=[\q{ab}])c`, "v", "abc", ["c"]),
        finds(r`\p{RGI_Emoji}`, "v", "👍🏽", ["👍🏽"]),
        ...[r`[^\q{ab}]`, r`[^[\p{RGI_Emoji}]]`, "[a&&&b]", "[a&&b--c]", "[ab&&c]", r`\a`, "{", "(?=a)*"].map(
          (source) => invalid(source, "v"),
        ),
      ],
    ],
    [
      "reads escapes and surrogates as its flags say",
      [
        picks(r`\u{2}`, "", "\x02uu", "uu"),
        picks(r`\u{61}`, "u", "au", "a"),
        picks(r`\u+061`, "", "auu061", "uu061"),
        picks(r`\ud83d\ude00`, "", "😀", "😀"),
        picks(r`[^\ud800\udc00-\udfff]`, "", "a", "a"),
        is(r`/\ud83d\u0061/u.test("\ud83da")`, true),
        is(`Object.keys(/(?<𐐀>a)/.exec("a").groups)`, ["𐐀"]),
        invalid(r`\b+`),
        invalid(r`(?<a>.)[\k]`),
        throws("function unused() { /[😀-😁]/ }", "SyntaxError"),
      ],
    ],
    [
      "gives each group its own capture",
      [
        is(`Object.entries(/(?<=(?<a>x)(?<b>y))/.exec("xy").groups).join()`, "a,x,b,y"),
        finds(r`^(?:(?<a>x)|(?<a>y))\k<a>$`, "", "y", null),
        finds(r`^(?:(?<a>x)|(?<a>y))\k<a>`, "", "yy", ["yy", null, "y"]),
        finds(r`(a|ab\1)c`, "", "abc", ["abc", "ab"]),
        invalid("(?:(?<a>x)|y)(?:z|(?<a>w))"),
        invalid("(?<a>x|(?<a>y))"),
      ],
    ],
    [
      "backtracks into nested loops",
      [
        is(r`/^((\w+ ?)+,?)+\w$/.test("ab")`, true),
        is(r`/^(\s*(\w*\s*)*,?)*$/.test("a!")`, false),
        finds("^(?:(a|b){2})+$", "", "aaa", null),
        finds("(z)((a+)?(b+)?(c))*", "", "zaacbbbcac", ["zaacbbbcac", "z", "ac", "a", null, "c"]),
      ],
    ],
    [
      "never splits a surrogate pair under the u flag",
      [
        is(`const all = /.*x|😀/uy; all.lastIndex = 1; all.exec("😀").index`, 0),
        is(r`/^(\ud83d) \1/u.test("\ud83d 😀")`, false),
      ],
    ],
    [
      "stops a lazy loop at the first place, and finds a short match at the end",
      [
        finds("<(.{1,3}?)>", "", "<abcd><a>b>", ["<a>", "a"]),
        finds("(?<=<(.*?))!", "", "<a<b!", ["!", "b"]),
        finds("(?:.{1,2}|x)$", "u", "a😀😁", ["😀😁"]),
        finds("a$", "m", "a\nbcd", ["a"]),
        finds(r`\b-?\d*x`, "", "ab 12x", ["12x"]),
      ],
    ],
    ["has a lastIndex that its prototype lacks", [is(`"lastIndex" in RegExp.prototype`, false)]],
    [
      "is shown in the error that refuses it",
      [throws(regex("a(", "g"), "SyntaxError", { message: /Invalid regular expression: \/a\(\/g: \w/ })],
    ],
  ])
})
