// `boam repl`.
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import { Operations, type Runtime } from "#core"
import { complete, namesIn } from "./completion.ts"
import { explain } from "./explain.ts"
import { type Failure, failure } from "./failure.ts"
import { type Guest, type GuestFlags, guestStarter, type StartGuest } from "./guest.ts"
import { fileResolver } from "./imports.ts"
import { print, printError } from "./output.ts"
import { Prompt } from "./prompt.ts"
import { asMeant, filename } from "./replInput.ts"

const HELP = `.exit        Leave, as does Ctrl-D
.help        Show this
.load FILE   Run a JavaScript or TypeScript file, and keep what it defines
.reset       Start again with a fresh runtime
_            The last result
Tab          Complete a name
Ctrl-C       Drop the input so far, or kill the code that is running`

/** Prints the outcome. Fails if that was the runtime's end. */
const evaluate = (
  guest: Guest,
  source: Runtime.Source,
  naming: { filename: string; language?: Runtime.Language },
): Effect.Effect<void, Operations.OperationError> =>
  guest.perform(Operations.show(source, naming)).pipe(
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
  const words = new Set<string>()
  const noteWords = (code: string): void => namesIn(code).forEach((name) => words.add(name))
  prompt.completer = (line) => complete(guest, words, line)
  const enter = Effect.gen(function* () {
    const entry = yield* asMeant(guest, lines.join("\n"))
    if (entry === undefined) return
    lines = []
    noteWords(entry.code)
    yield* evaluate(guest, entry.code, { filename, language: entry.language })
  })
  const load = Effect.fnUntraced(function* (file: string) {
    if (file === "") return printError("boam: .load needs a file, as in .load rules.ts")
    const text = yield* Effect.result(guest.read({ file }))
    if (text._tag === "Failure") return printError(explain(text.failure).message)
    noteWords(text.success)
    yield* evaluate(guest, text.success, { filename: resolve(file) })
  })
  for (;;) {
    const input = yield* Effect.raceFirst(guest.exited, prompt.read(lines.length > 0))
    if (input === "end") {
      if (lines.length > 0) yield* evaluate(guest, lines.join("\n"), { filename })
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
    else if (word !== undefined && /^\.load(\s|$)/.test(word))
      yield* Effect.raceFirst(killed, load(word.slice(".load".length).trim()))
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
  if (prompt.interactive)
    print('boam: JavaScript and TypeScript in an isolated engine. Type ".help" for help.')
  yield* Effect.repeat(session(start, prompt), { while: (outcome) => outcome === "again" }).pipe(
    Effect.ensuring(Effect.sync(() => prompt.close())),
  )
})
