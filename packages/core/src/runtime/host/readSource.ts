// Reads a source within a runtime's limits.
import * as Effect from "effect/Effect"
import { type GuestError, type LimitExceeded, SourceError } from "../errors.ts"
import type { Settings } from "../options.ts"
import type { Language, Source, SourceMap } from "../source/Source.ts"
import { load, type LoadedSource } from "../source/load.ts"
import { sourceFailure } from "./guestErrors.ts"

export interface ReadOptions {
  readonly filename?: string | undefined
  readonly language?: Language | undefined
  readonly sourceMap?: SourceMap | undefined
  readonly ignoreMap?: boolean | undefined
  readonly isSnippet?: boolean | undefined
  /** Its extension tells the language of a source that has no name of its own. */
  readonly moduleName?: string | undefined
  readonly timeout?: number | undefined
}

export type ReadError = SourceError | LimitExceeded | GuestError

export const ANONYMOUS = "<eval>"
/** Reading is the host's work, so a tight limit on the guest does not cut it short. */
const LEAST_READ_MILLIS = 10_000

/** `source` may be anything at all. `load` says what is wrong with it. */
const namesItself = (source: unknown): boolean => {
  try {
    return source instanceof URL || "file" in Object(source) || "filename" in Object(source)
  } catch {
    return false
  }
}

export const readSource = (
  settings: Settings,
  source: Source,
  options: ReadOptions,
): Effect.Effect<LoadedSource, ReadError> => {
  const timeout = Math.max(LEAST_READ_MILLIS, options.timeout ?? settings.limits.timeout)
  const filename = options.filename ?? (namesItself(source) ? undefined : options.moduleName)
  const late = (): SourceError =>
    new SourceError({ message: `${filename ?? "The source"} was not read within ${timeout} ms`, filename })
  return load(source, {
    filename,
    language: options.language,
    sourceMap: options.sourceMap,
    ignoreMap: options.ignoreMap,
    isSnippet: options.isSnippet,
    maxBytes: settings.limits.sourceSize,
  }).pipe(
    Effect.mapError((error) => sourceFailure(error, ANONYMOUS)),
    Effect.timeoutOrElse({ duration: timeout, orElse: () => Effect.fail(late()) }),
  )
}

export const readPreludes = (
  settings: Settings,
  sources: ReadonlyArray<Source>,
): Effect.Effect<Array<LoadedSource>, ReadError> =>
  Effect.forEach(sources, (source, index) =>
    Effect.map(readSource(settings, source, {}), (loaded) => ({
      ...loaded,
      filename: loaded.filename ?? (sources.length === 1 ? "<prelude>" : `<prelude ${index + 1}>`),
    })),
  )
