// Which unit provides which global. The engine loads a unit when one of its paths is first read.

/** `path` is dotted, and its owner exists in a bare context. */
export interface Binding {
  readonly unit: string
  readonly path: string
}

const bind = (units: Readonly<Record<string, readonly string[]>>): readonly Binding[] =>
  Object.entries(units).flatMap(([unit, paths]) => paths.map((path) => ({ unit, path })))

/** The members of `beam` that make a guest a process. Every guest has them. */
export const actorBindings = bind({
  actor: [
    "beam.cast",
    "beam.demonitor",
    "beam.exit",
    "beam.link",
    "beam.monitor",
    "beam.onMessage",
    "beam.receive",
    "beam.request",
    "beam.self",
    "beam.send",
    "beam.trapExit",
    "beam.unlink",
    "beam.whereis",
  ],
})

/** The globals that a guest has by default. */
export const webBindings = bind({
  abort: ["AbortController", "AbortSignal"],
  base64: ["atob", "btoa"],
  blob: ["Blob", "File"],
  buffer: ["Buffer"],
  clone: ["structuredClone"],
  compression: ["CompressionStream", "DecompressionStream"],
  console: ["console"],
  crypto: ["Crypto", "crypto"],
  "dom-exception": ["DOMException"],
  "error-events": ["ErrorEvent", "PromiseRejectionEvent", "reportError"],
  events: ["CustomEvent", "Event", "EventTarget"],
  "form-data": ["FormData"],
  http: ["Headers", "Request", "Response"],
  intl: [
    "Intl.DateTimeFormat",
    "Intl.DisplayNames",
    "Intl.NumberFormat",
    "Intl.RelativeTimeFormat",
    "Intl.supportedValuesOf",
  ],
  "intl-duration": ["Intl.DurationFormat", "Temporal.Duration.prototype.toLocaleString"],
  "intl-locale": ["Intl.Locale"],
  "locale-strings": [
    "Array.prototype.toLocaleString",
    "BigInt.prototype.toLocaleString",
    "Date.prototype.toLocaleDateString",
    "Date.prototype.toLocaleString",
    "Date.prototype.toLocaleTimeString",
    "Number.prototype.toLocaleString",
    // The prototype that all typed arrays share has no name of its own.
    "TypedArray.prototype.toLocaleString",
  ],
  messaging: ["MessageChannel", "MessageEvent", "MessagePort"],
  performance: ["Performance", "performance"],
  streams: [
    "ByteLengthQueuingStrategy",
    "CountQueuingStrategy",
    "ReadableByteStreamController",
    "ReadableStream",
    "ReadableStreamBYOBReader",
    "ReadableStreamBYOBRequest",
    "ReadableStreamDefaultController",
    "ReadableStreamDefaultReader",
    "TransformStream",
    "TransformStreamDefaultController",
    "WritableStream",
    "WritableStreamDefaultController",
    "WritableStreamDefaultWriter",
  ],
  subtle: ["CryptoKey", "SubtleCrypto"],
  "temporal-strings": [
    "Temporal.Instant.prototype.toLocaleString",
    "Temporal.PlainDate.prototype.toLocaleString",
    "Temporal.PlainDateTime.prototype.toLocaleString",
    "Temporal.PlainMonthDay.prototype.toLocaleString",
    "Temporal.PlainTime.prototype.toLocaleString",
    "Temporal.PlainYearMonth.prototype.toLocaleString",
    "Temporal.ZonedDateTime.prototype.toLocaleString",
  ],
  text: ["TextDecoder", "TextEncoder"],
  "text-streams": ["TextDecoderStream", "TextEncoderStream"],
  timers: [
    "clearImmediate",
    "clearInterval",
    "clearTimeout",
    "queueMicrotask",
    "setImmediate",
    "setInterval",
    "setTimeout",
  ],
  url: ["URL", "URLSearchParams"],
  "url-pattern": ["URLPattern"],
})

/** What the `fetch` option adds. */
export const fetchBindings = bind({ fetch: ["fetch"] })

/** What `browserStubs` adds. The event classes are in both lists, so that it works alone. */
export const browserBindings = bind({
  document: [
    "addEventListener",
    "dispatchEvent",
    "document",
    "getComputedStyle",
    "matchMedia",
    "removeEventListener",
  ],
  events: ["CustomEvent", "Event"],
  window: [
    "IntersectionObserver",
    "MutationObserver",
    "ResizeObserver",
    "cancelAnimationFrame",
    "localStorage",
    "location",
    "navigator",
    "process",
    "requestAnimationFrame",
    "self",
    "sessionStorage",
    "window",
  ],
})
