// `boam repl`.
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import { GuestError, Operations, RuntimeExited } from "#core"
import { explain } from "./explain.ts"
import { type Failure, failure } from "./failure.ts"
import { type Guest, type GuestFlags, guestStarter, type StartGuest } from "./guest.ts"
import { fileResolver } from "./imports.ts"
import { print, printError } from "./output.ts"
import { Prompt } from "./prompt.ts"

const HELP = `.exit    Leave, as does Ctrl-D
.help    Show this
.reset   Start again with a fresh runtime
Ctrl-C   Drop the input so far, or kill the code that is running`

const filename = resolve("<repl>")

/** Whether the parser ran off the end. The place tells that from a SyntaxError which running code threw. */
const isUnfinished = (error: unknown, code: string): boolean => {
  if (!(error instanceof GuestError) || error.kind !== "SyntaxError") return false
  const lines = code.trimEnd().split("\n")
  const { location, message } = error
  if (location?.filename !== filename || error.guestStack.split("\n    at ").length > 2) return false
  if (message.startsWith("unterminated string")) return code.endsWith("\\") && location.line >= lines.length
  return /^(Unexpected end of input|unterminated (template literal|multiline comment))/.test(message)
}

/** As in Node, `{ a: 1 }` is an object if it can be, not a block. */
const asMeant = (guest: Guest, code: string): Effect.Effect<string> => {
  if (!code.trimStart().startsWith("{") || code.trimEnd().endsWith(";")) return Effect.succeed(code)
  // The function is never called, so these only parse.
  const parses = (text: string) => guest.perform(Operations.execute(text, { filename }))
  return parses(`async () => (${code}\n)`).pipe(
    Effect.as(`(${code}\n)`),
    Effect.catch(() =>
      // An unfinished object would be a broken block.
      Effect.match(parses(`async () => (${code}`), {
        onFailure: (error) => (isUnfinished(error, code) ? `(${code}` : code),
        onSuccess: () => code,
      }),
    ),
  )
}

/** Prints the outcome, unless more input may complete the code. Fails if that was the runtime's end. */
const evaluate = (
  guest: Guest,
  code: string,
  isLast: boolean,
): Effect.Effect<"done" | "unfinished", unknown> =>
  asMeant(guest, code).pipe(
    Effect.flatMap((text) => guest.perform(Operations.show(text, { filename }))),
    Effect.map((shown) => print(String(shown))),
    Effect.as("done" as const),
    Effect.catch((error) => {
      if (!isLast && isUnfinished(error, code)) return Effect.succeed("unfinished" as const)
      const fatal = error._tag === "LimitExceeded" && (error.limit === "time" || error.limit === "memory")
      if (fatal || error instanceof RuntimeExited) return Effect.fail(error)
      printError(explain(error).message)
      return Effect.succeed("done" as const)
    }),
  )

/** Serves one runtime, until the user leaves or asks for another. Fails when the runtime is lost. */
const converse = Effect.fnUntraced(function* (guest: Guest, prompt: Prompt) {
  const killed = Effect.andThen(prompt.interrupted, failure("guest", "Interrupted"))
  let lines: Array<string> = []
  for (;;) {
    const input = yield* Effect.raceFirst(guest.exited, prompt.read(lines.length > 0))
    if (input === "end") {
      if (lines.length > 0) yield* evaluate(guest, lines.join("\n"), true)
      return "leave"
    }
    if (input === "cancel") {
      lines = []
      continue
    }
    const word = lines.length === 0 ? input.line.trim() : undefined
    if (word === ".exit") return "leave"
    if (word === ".reset") return "again"
    if (word === ".help") print(HELP)
    else if (word !== undefined && /^\.[a-z]+$/i.test(word))
      printError(`boam: There is no ${word}; try .help`)
    else if (word !== "") {
      lines.push(input.line)
      if ((yield* Effect.raceFirst(killed, evaluate(guest, lines.join("\n"), false))) === "done") lines = []
    }
  }
})

const session = Effect.fnUntraced(function* (start: StartGuest, prompt: Prompt) {
  let over = false
  const guest = yield* start({
    resolveModule: fileResolver([process.cwd()]),
    write: (stream, text) => over || prompt.write(stream, text),
    onUncaught: (error) => prompt.write(process.stderr, `Uncaught ${explain(error).message}`),
  })
  return yield* Effect.catch(converse(guest, prompt), (error) => {
    over = true
    printError(`${explain(error).message}. This is a fresh runtime: earlier definitions are gone.`)
    return Effect.succeed("again")
  })
}, Effect.scoped)

export const repl = Effect.fnUntraced(function* (flags: GuestFlags): Effect.fn.Return<void, Failure> {
  const start = yield* guestStarter(flags)
  const prompt = new Prompt()
  if (prompt.interactive) print('boam: JavaScript in an isolated engine. Type ".help" for help.')
  yield* Effect.repeat(session(start, prompt), { while: (outcome) => outcome === "again" }).pipe(
    Effect.ensuring(Effect.sync(() => prompt.close())),
  )
})
