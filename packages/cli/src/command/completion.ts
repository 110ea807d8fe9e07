// What the Tab key offers in the REPL.
import { readdirSync } from "node:fs"
import * as Effect from "effect/Effect"
import { Operations } from "#core"
import type { Guest } from "./guest.ts"

/** The candidates, and the end of the line that each would replace. */
export type Completion = [candidates: Array<string>, replaced: string]

const COMMANDS = [".exit", ".help", ".load ", ".reset"]

const NAME = String.raw`[\p{ID_Start}$_][\p{ID_Continue}$]*`
/** Names with dots between them, which do not follow a call or an index. Those would have to be run. */
const PATH_AT_END = new RegExp(
  String.raw`(?<![\p{ID_Continue}$]|(?<!\.\.)\.)((?:${NAME}\??\.)*)(${NAME})?$`,
  "u",
)

export const namesIn = (code: string): Array<string> => code.match(new RegExp(NAME, "gu")) ?? []

const startingWith = (all: ReadonlyArray<string>, prefix: string): Completion => [
  all.filter((each) => each.startsWith(prefix)),
  prefix,
]

const completeFile = (path: string): Completion => {
  const folder = path.slice(0, path.lastIndexOf("/") + 1)
  try {
    const entries = readdirSync(folder || ".", { withFileTypes: true })
    return startingWith(
      entries.map((entry) => entry.name + (entry.isDirectory() ? "/" : "")),
      path.slice(folder.length),
    )
  } catch {
    return [[], path]
  }
}

/** `words` are the names in earlier inputs. */
export const complete = (
  guest: Guest,
  words: ReadonlySet<string>,
  line: string,
): Effect.Effect<Completion> => {
  if (/^\.[a-z]*$/.test(line)) return Effect.succeed(startingWith(COMMANDS, line))
  if (line.startsWith(".load "))
    return Effect.sync(() => completeFile(line.slice(".load ".length).trimStart()))
  const [, owners = "", prefix = ""] = PATH_AT_END.exec(line) ?? []
  if (owners === "" && prefix === "") return Effect.succeed([[], ""])
  const variables = owners === "" ? [...words].filter((word) => word.startsWith(prefix)) : []
  return Effect.match(
    guest.perform(Operations.invoke("repl", "complete", [namesIn(owners), prefix, variables])),
    {
      // The guest may be hostile, and these go to the terminal.
      onSuccess: (names) => [
        Array.isArray(names) ? names.flatMap((name) => namesIn(String(name))) : [],
        prefix,
      ],
      onFailure: () => [[], prefix],
    },
  )
}
