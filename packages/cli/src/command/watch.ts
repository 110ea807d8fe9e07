// `--watch`. It polls by path, because a file system watcher loses a file that an editor saves by renaming,
// cannot wait in a folder that does not exist yet, and hears nothing on many mounted volumes.
import { statSync } from "node:fs"
import { relative } from "node:path"
import * as Effect from "effect/Effect"
import type { Failure } from "./failure.ts"
import { printError } from "./output.ts"

const POLL_MILLIS = 100

const stampOf = (path: string): string => {
  try {
    const { ino, size, mtimeNs, ctimeNs } = statSync(path, { bigint: true })
    return `${ino} ${size} ${mtimeNs} ${ctimeNs}`
  } catch {
    return "missing"
  }
}

/** Waits for a change, and then for a quiet moment, since one save is often several steps. */
const nextChange = Effect.fnUntraced(function* (stamps: Map<string, string>) {
  let first: string | undefined
  for (;;) {
    yield* Effect.sleep(POLL_MILLIS)
    const changed = [...stamps].filter(([path, stamp]) => stampOf(path) !== stamp).map(([path]) => path)
    if (changed.length === 0 && first !== undefined) return first
    first ??= changed[0]
    for (const path of changed) stamps.set(path, stampOf(path))
  }
})

/** Runs `once` again, stopping it if need be, whenever a file that it has named changes. */
export const watch = (
  once: (onFile: (path: string) => void) => Effect.Effect<void, Failure>,
): Effect.Effect<never> =>
  Effect.forever(
    Effect.gen(function* () {
      const stamps = new Map<string, string>()
      const running = once((path) => stamps.has(path) || stamps.set(path, stampOf(path))).pipe(
        Effect.match({
          onFailure: ({ message }) => printError(`${message}\nboam: Failed. Waiting for a change.`),
          onSuccess: () => printError("boam: Finished. Waiting for a change."),
        }),
      )
      const changed = yield* Effect.raceFirst(Effect.andThen(running, Effect.never), nextChange(stamps))
      printError(`boam: ${relative(".", changed)} changed. Restarting.`)
    }),
  )
