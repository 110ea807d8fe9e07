// TypeScript to JavaScript, on swc. This runs on the worker thread only.
import { decode } from "@jridgewell/sourcemap-codec"
import { transformSync } from "@swc/wasm-typescript"
import { endOf } from "../position.ts"

export interface StripJob {
  readonly text: string
  readonly maxBytes: number
}

export type StripOutcome =
  /** `mappings` is absent when every token kept its place. See `originalPosition`. */
  | { readonly _tag: "Stripped"; readonly text: string; readonly mappings?: Uint32Array }
  | {
      readonly _tag: "Invalid"
      readonly message: string
      readonly line: number
      readonly column: number
      readonly sourceLine: string
    }
  | { readonly _tag: "TooLarge" }
  /** The parser itself failed, and cannot be used again. */
  | { readonly _tag: "Failed"; readonly reason: string }

interface Diagnostic {
  readonly code: string
  readonly message: string
  readonly startLine?: number
  readonly startColumn?: number
}

const isDiagnostic = (thrown: unknown): thrown is Diagnostic =>
  typeof thrown === "object" && thrown !== null && !(thrown instanceof Error) && "code" in thrown

/** Overwrites types with spaces, so that everything else keeps its line and column. */
const blank = (text: string): string => transformSync(text, { mode: "strip-only" }).code

/** Prints the program afresh. Unless `verbatim`, imports and exports that are only types are dropped. */
const print = (text: string, verbatim: boolean) =>
  transformSync(text, {
    mode: "transform",
    sourceMap: !verbatim,
    transform: { verbatimModuleSyntax: verbatim, noEmptyExport: true },
  })

const flatten = (map: string): Uint32Array => {
  const { mappings }: { mappings: string } = JSON.parse(map)
  const numbers: Array<number> = []
  decode(mappings).forEach((segments, line) => {
    for (const segment of segments) {
      if (segment.length !== 1) numbers.push(line + 1, segment[0] + 1, segment[2] + 1, segment[3] + 1)
    }
  })
  return Uint32Array.from(numbers)
}

const IMPORT_OR_EXPORT =
  /\b(?:import\b|export\s*\{)(?:\/\/.*|\/\*[^]*?\*\/|[^;])*|\bexport\s+default\s+[^\s;(]*/g

/** The import and export statements. A false match, in a string or comment, costs only a needless `print`. */
const importsAndExports = (code: string): string => code.match(IMPORT_OR_EXPORT)?.join(";") ?? ""

const convert = ({ text, maxBytes }: StripJob): StripOutcome => {
  let blanked: string | undefined
  try {
    blanked = blank(text)
  } catch (thrown) {
    // Enums, namespaces, parameter properties and <T> casts need more than spaces.
    if (!isDiagnostic(thrown) || thrown.code !== "UnsupportedSyntax") throw thrown
  }
  if (blanked !== undefined && importsAndExports(blanked) === "") return { _tag: "Stripped", text: blanked }
  const printed = print(text, false)
  // `blank` keeps types that are imported or exported without `type`, so it is right only if `print` drops none.
  if (
    blanked !== undefined &&
    importsAndExports(print(blanked, true).code) === importsAndExports(printed.code)
  ) {
    return { _tag: "Stripped", text: blanked }
  }
  if (printed.code.length > maxBytes) return { _tag: "TooLarge" }
  return { _tag: "Stripped", text: printed.code, mappings: flatten(printed.map ?? "") }
}

const invalidAt = (text: string, offset: number, message: string): StripOutcome => {
  const { line, column } = endOf(text.slice(0, offset))
  const [sourceLine = ""] = text.slice(offset - column + 1).split(/[\r\n\u2028\u2029]/, 1)
  return { _tag: "Invalid", message, line, column, sourceLine }
}

/**
 * swc counts columns as a terminal shows them. Where that differs from code units, parse again with a narrow
 * stand-in for each tab and wide character, save one that the error is about.
 */
const narrowed = (job: StripJob, diagnostic: Diagnostic): Diagnostic => {
  const text = job.text.replace(/[^ -~\r\n\u2028\u2029]/gu, (character) =>
    diagnostic.message.includes(`'${character}'`)
      ? character
      : (/\s/.test(character) ? " " : "_").repeat(character.length),
  )
  try {
    if (text !== job.text) convert({ ...job, text })
  } catch (thrown) {
    if (!isDiagnostic(thrown)) throw thrown
    if (thrown.startLine === diagnostic.startLine) return thrown
  }
  return diagnostic
}

const offsetOf = (text: string, { startLine = 1, startColumn = 0 }: Diagnostic): number => {
  // swc does not end a line at U+2028 or U+2029.
  const breaks = /\r\n?|\n/g
  let start = 0
  for (let line = 1; line < startLine && breaks.test(text); line++) start = breaks.lastIndex
  return Math.min(start + startColumn, text.length)
}

const attempt = (job: StripJob): StripOutcome => {
  // swc works in UTF-8, which would turn it into U+FFFD unnoticed.
  const lone = job.text.search(/\p{Surrogate}/u)
  if (lone !== -1) {
    const escape = `\\u${job.text.charCodeAt(lone).toString(16)}`
    return invalidAt(job.text, lone, `TypeScript source cannot hold a lone surrogate. Write it as ${escape}`)
  }
  try {
    return convert(job)
  } catch (thrown) {
    if (!isDiagnostic(thrown)) throw thrown
    return invalidAt(job.text, offsetOf(job.text, narrowed(job, thrown)), thrown.message)
  }
}

export const toJavaScript = (job: StripJob): StripOutcome => {
  try {
    return attempt(job)
  } catch (thrown) {
    return {
      _tag: "Failed",
      reason: `it is too large or too deeply nested for the parser (${String(thrown)})`,
    }
  }
}
