// FormData, and its two formats in a body.
import { required } from "../http/checks.ts"
import { concat, toHex } from "../lib/bytes.ts"
import { iterateAsPairs } from "../lib/pairs.ts"
import { CUSTOM_INSPECT, type Inspect, interfaces, isObject, wellFormed } from "../lib/webidl.ts"
import { parse } from "../url/form.ts"
import type blobs from "./blob.ts"
import type { Blob as BlobObject, File as FileObject } from "./blob.ts"

const { File, contentOf } = host.load<typeof blobs>("blob")

type Entry = readonly [name: string, value: string | FileObject]

const isBlob = (value: unknown): value is BlobObject => contentOf(value) !== undefined

function toEntry(method: string, count: number, name: unknown, value: unknown, filename: unknown): Entry {
  required(`FormData.${method}`, count, 2)
  if (!isBlob(value)) {
    if (count > 2) throw new TypeError(`FormData.${method}: a file name needs a value of type Blob.`)
    return [wellFormed(name), wellFormed(value)]
  }
  const file = value instanceof File ? value : undefined
  if (file && filename === undefined) return [wellFormed(name), file]
  const options = { type: value.type, lastModified: file?.lastModified }
  return [wellFormed(name), new File([value], filename === undefined ? "blob" : filename, options)]
}

/** The entries of a `FormData`, or `undefined` for any other value. */
let entriesOf: (value: unknown) => Entry[] | undefined

class FormData {
  #entries: Entry[] = []

  static {
    entriesOf = (value) => (isObject(value) && #entries in value ? value.#entries : undefined)
    iterateAsPairs(this, "FormData", (form) => form.#entries)
  }

  constructor(form: unknown = undefined) {
    if (form !== undefined) throw new TypeError("FormData constructor: there are no forms to read from.")
  }

  #named(method: string, count: number, name: unknown): Entry[] {
    required(`FormData.${method}`, count, 1)
    const wanted = wellFormed(name)
    return this.#entries.filter((entry) => entry[0] === wanted)
  }

  append(name: unknown, value: unknown, filename: unknown = undefined): void {
    this.#entries.push(toEntry("append", arguments.length, name, value, filename))
  }

  delete(name: unknown): void {
    const deleted = new Set(this.#named("delete", arguments.length, name))
    this.#entries = this.#entries.filter((entry) => !deleted.has(entry))
  }

  get(name: unknown): unknown {
    return this.#named("get", arguments.length, name)[0]?.[1] ?? null
  }

  getAll(name: unknown): unknown[] {
    return this.#named("getAll", arguments.length, name).map((entry) => entry[1])
  }

  has(name: unknown): boolean {
    return this.#named("has", arguments.length, name).length > 0
  }

  set(name: unknown, value: unknown, filename: unknown = undefined): void {
    const entry = toEntry("set", arguments.length, name, value, filename)
    const first = this.#entries.findIndex((other) => other[0] === entry[0])
    this.#entries = this.#entries.filter((other) => other[0] !== entry[0])
    this.#entries.splice(first < 0 ? this.#entries.length : first, 0, entry)
  }

  [CUSTOM_INSPECT](depth: number, options: object, inspect: Inspect): string {
    const groups = Map.groupBy(this.#entries, (entry) => entry[0])
    const fields = Array.from(groups, ([name, all]) => [
      name,
      all.length > 1 ? all.map((it) => it[1]) : all[0]![1],
    ])
    return `FormData ${inspect(Object.fromEntries(fields), { ...options, depth })}`
  }
}

const withCrLf = (text: string): string => text.replace(/\r\n?|\n/g, "\r\n")
const quoted = (text: string): string => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`

/** The multipart/form-data body of a `FormData`, or `undefined` for any other value. */
function toMultipart(form: unknown): { bytes: Uint8Array; type: string } | undefined {
  const entries = entriesOf(form)
  if (!entries) return undefined
  // Random, so that no value can hold it.
  const boundary = `----formdata-boam-${toHex(host.random(12))}`
  const parts = entries.flatMap(([name, value]) => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(withCrLf(name))}`
    if (typeof value === "string") return [host.encodeUtf8(`${head}\r\n\r\n${withCrLf(value)}\r\n`)]
    const file = `; filename=${quoted(value.name)}\r\nContent-Type: ${value.type || "application/octet-stream"}`
    return [host.encodeUtf8(`${head}${file}\r\n\r\n`), contentOf(value)!, host.encodeUtf8("\r\n")]
  })
  parts.push(host.encodeUtf8(`--${boundary}--\r\n`))
  return { bytes: concat(parts), type: `multipart/form-data; boundary=${boundary}` }
}

const malformed = (): Error => new TypeError("Failed to parse body as FormData.")

/** The parameters that follow a header's value, by name in lower case. */
function parametersOf(header: string): Map<string, string> {
  const found = header.matchAll(/;\s*([\w*-]+)=(?:"([^"]*)"|([^;\s]*))/g)
  return new Map(Array.from(found, (match) => [match[1]!.toLowerCase(), match[2] ?? match[3]!]))
}

function parsePart(head: string, content: Uint8Array): Entry {
  const header = (name: string) => new RegExp(`^${name}:[ \\t]*(.*)$`, "im").exec(head)?.[1]?.trim()
  const disposition = header("content-disposition") ?? ""
  const parameters = parametersOf(disposition)
  const unquote = (text: string) => text.replace(/%(?:0[AD]|22)/gi, decodeURIComponent)
  const name = parameters.get("name")
  if (!/^form-data\b/i.test(disposition) || name === undefined) throw malformed()
  const extended = /^utf-8''(.*)/i.exec(parameters.get("filename*") ?? "")?.[1]
  const filename =
    extended === undefined
      ? parameters.get("filename")
      : parse(`=${extended.replace(/[+&]/g, encodeURIComponent)}`)[0]![1]
  const isBase64 = header("content-transfer-encoding")?.toLowerCase() === "base64"
  const bytes = isBase64 ? host.encode(host.decode(content, "latin1"), "base64") : content
  if (filename === undefined) return [unquote(name), host.decodeUtf8(bytes, false)]
  return [
    unquote(name),
    new File([bytes], unquote(filename), { type: header("content-type") ?? "text/plain" }),
  ]
}

function parseMultipart(bytes: Uint8Array, boundary: string): Entry[] {
  // One character for each byte, so that a position in the text is one in the bytes.
  const text = host.decode(bytes, "latin1")
  const delimiter = `\r\n--${boundary}`
  const first = text.startsWith(delimiter.slice(2)) ? -2 : text.indexOf(delimiter)
  if (first === -1) throw malformed()
  const entries: Entry[] = []
  for (let at = first + delimiter.length; !text.startsWith("--", at);) {
    const headEnd = text.indexOf("\r\n\r\n", at)
    const end = text.indexOf(delimiter, headEnd + 2)
    if (!text.startsWith("\r\n", at) || headEnd < 0 || end < 0) throw malformed()
    entries.push(
      parsePart(host.decodeUtf8(bytes.subarray(at, headEnd), false), bytes.subarray(headEnd + 4, end)),
    )
    at = end + delimiter.length
  }
  return entries
}

/** Reads a body whose Content-Type is `type`. */
function fromBody(bytes: Uint8Array, type: string): FormData {
  const essence = type.split(";", 1)[0]!.trim().toLowerCase()
  let entries: readonly Entry[]
  // The parser skips a leading "?", which in a body is part of the first name.
  if (essence === "application/x-www-form-urlencoded") entries = parse(`?${host.decodeUtf8(bytes, false)}`)
  else if (essence === "multipart/form-data") {
    const boundary = parametersOf(type).get("boundary")
    if (!boundary) throw malformed()
    entries = parseMultipart(bytes, boundary)
  } else {
    throw new TypeError(
      'Content-Type was not one of "multipart/form-data" or "application/x-www-form-urlencoded".',
    )
  }
  const form = new FormData()
  for (const [name, value] of entries) form.append(name, value)
  return form
}

export default { ...interfaces({ FormData }), fromBody, toMultipart }
