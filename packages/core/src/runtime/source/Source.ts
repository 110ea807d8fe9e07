import type * as Stream from "effect/Stream"

/** The language of a source. Without it, a name that ends in .ts, .mts or .cts means TypeScript. */
export type Language = "javascript" | "typescript"

/** The part of a web `ReadableStream` that is used, so that the DOM's type and Node's both fit. */
export interface WebStream {
  getReader(): {
    read(): Promise<{ readonly done: boolean; readonly value?: Uint8Array | string | undefined }>
    cancel(): Promise<void>
  }
}

export type Content =
  | string
  | Uint8Array
  | ArrayBuffer
  | URL
  | Stream.Stream<Uint8Array | string, unknown>
  | AsyncIterable<Uint8Array | string>
  | WebStream

/** A source map of version 3, as JSON text or parsed. */
export type SourceMap = string | { readonly version: number }

interface Label {
  /** The name in stack traces and errors. */
  readonly filename?: string | undefined
  readonly language?: Language | undefined
  /** Makes a `GuestError` point into the files that this source was built from. It replaces an inline map. */
  readonly sourceMap?: SourceMap | undefined
}

/**
 * Guest code. A string is always code, never a path: a file is `{ file: path }` or a `file:` URL. Bytes are
 * UTF-8 or UTF-16. A stream is Effect's, Node's, the web's or any async iterable. `{ source, filename, language }`
 * names any of these.
 */
export type Source =
  | Content
  | (Label & { readonly file: string | URL })
  | (Label & { readonly source: Source })
