// `boam repl`.
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import { Operations } from "#core"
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

const RAN_OFF_THE_END = /^(Unexpected end of input|unterminated (template|multiline comment|escape sequence))/

/**
 * Parses code and runs none of it: the second declaration of `_` is an error that the engine finds only when
 * it has read everything else.
 */
const parse = (guest: Guest, code: string): Effect.Effect<"complete" | "unfinished" | "broken"> =>
  Effect.match(guest.perform(Operations.execute(`let _; let _; ${code}`, { filename })), {
    onSuccess: () => "complete",
    onFailure: ({ message }) =>
      RAN_OFF_THE_END.test(message) ? "unfinished" : /declared/.test(message) ? "complete" : "broken",
  })

/** The code to run, or undefined if more lines may complete it. As in Node, `{ a: 1 }` is an object if it can be. */
const asMeant = Effect.fnUntraced(function* (guest: Guest, code: string) {
  if (code.trimStart().startsWith("{")) {
    if ((yield* parse(guest, `(${code}\n)`)) === "complete") return `(${code}\n)`
    // An unfinished object would be a broken block.
    if ((yield* parse(guest, `(${code}`)) === "unfinished") return undefined
  }
  return (yield* parse(guest, code)) === "unfinished" ? undefined : code
})

/** Prints the outcome. Fails if that was the runtime's end. */
const evaluate = (guest: Guest, code: string): Effect.Effect<void, Operations.OperationError> =>
  guest.perform(Operations.show(code, { filename })).pipe(
    Effect.map((shown) => print(String(shown))),
    Effect.catch((error) => {
      const fatal = error._tag === "LimitExceeded" && ["time", "cpu", "memory"].includes(error.limit)
      if (fatal || error._tag === "RuntimeExited") return Effect.fail(error)
      return Effect.sync(() => printError(explain(error).message))
    }),
  )

/** Serves one runtime, until the user leaves or asks for another. Fails when the runtime is lost. */
const converse = Effect.fnUntraced(function* (guest: Guest, prompt: Prompt) {
  const killed = Effect.andThen(prompt.interrupted, failure("guest", "Interrupted"))
  let lines: Array<string> = []
  const enter = Effect.gen(function* () {
    const code = yield* asMeant(guest, lines.join("\n"))
    if (code === undefined) return
    lines = []
    yield* evaluate(guest, code)
  })
  for (;;) {
    const input = yield* Effect.raceFirst(guest.exited, prompt.read(lines.length > 0))
    if (input === "end") {
      if (lines.length > 0) yield* evaluate(guest, lines.join("\n"))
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
      yield* Effect.raceFirst(killed, enter)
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
