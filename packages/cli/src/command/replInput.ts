// What an input to the REPL means: whether it is finished, an object or a block, and JavaScript or TypeScript.
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import { GuestError, Operations, type Runtime } from "#core"
import type { Guest } from "./guest.ts"

export const filename = resolve("<repl>")

export interface Entry {
  readonly code: string
  readonly language: Runtime.Language
}

type Verdict = "complete" | "unfinished" | "broken"

const RAN_OFF_THE_END = /^(Unexpected end of input|unterminated (template|multiline comment|escape sequence))/
const TYPESCRIPT_RAN_OFF = /<eof>|Unexpected eof|Unterminated (template|block comment)/

/** JavaScript takes `first<string>(names)` for two comparisons, which nobody means by it. */
const GENERIC_CALL = /[\w$]<[^()]+>\(/

/**
 * Each parses code and runs none of it. In JavaScript, the second declaration of `_` is an error that the engine
 * finds only when it has read everything else.
 */
const parsers: Readonly<Record<Runtime.Language, (guest: Guest, code: string) => Effect.Effect<Verdict>>> = {
  javascript: (guest, code) =>
    Effect.match(guest.perform(Operations.execute(`let _; let _; ${code}`, { filename })), {
      onSuccess: () => "complete",
      onFailure: ({ message }) =>
        RAN_OFF_THE_END.test(message) ? "unfinished" : /declared/.test(message) ? "complete" : "broken",
    }),
  typescript: (guest, code) =>
    Effect.match(guest.read({ source: code, language: "typescript" }), {
      onSuccess: () => "complete",
      onFailure: (error) =>
        error instanceof GuestError && TYPESCRIPT_RAN_OFF.test(error.message) ? "unfinished" : "broken",
    }),
}

/** As in Node, `{ a: 1 }` is an object if it can be. */
const inLanguage = Effect.fnUntraced(function* (
  guest: Guest,
  code: string,
  language: Runtime.Language,
): Effect.fn.Return<Entry | Exclude<Verdict, "complete">> {
  const parse = parsers[language]
  if (code.trimStart().startsWith("{")) {
    if ((yield* parse(guest, `(${code}\n)`)) === "complete") return { code: `(${code}\n)`, language }
    // An unfinished object would be a broken block.
    if ((yield* parse(guest, `(${code}`)) === "unfinished") return "unfinished"
  }
  const verdict = yield* parse(guest, code)
  return verdict === "complete" ? { code, language } : verdict
})

/**
 * What to run, or undefined if more lines may complete it. JavaScript comes first, because TypeScript drops an
 * import that nothing has used yet. Code that is neither is run as JavaScript, for its error.
 */
export const asMeant = Effect.fnUntraced(function* (
  guest: Guest,
  code: string,
): Effect.fn.Return<Entry | undefined> {
  const languages = ["javascript", "typescript"] as const
  for (const language of GENERIC_CALL.test(code) ? languages.toReversed() : languages) {
    const meaning = yield* inLanguage(guest, code, language)
    if (meaning !== "broken") return meaning === "unfinished" ? undefined : meaning
  }
  return { code, language: "javascript" }
})
