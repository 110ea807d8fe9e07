import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import { comparedWithNode, evaluate, json, textOf } from "./compare.ts"

const { cases, property } = comparedWithNode()

const text = textOf(["a", "Z", "\0", "é", "я", "€", "😀", "\ud800", "\udc00", "\ufeff"])
const byte = fc.oneof(
  fc.nat(255),
  fc.constantFrom(
    0,
    0x41,
    0x80,
    0xa0,
    0xbb,
    0xbf,
    0xc2,
    0xd8,
    0xdc,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xfe,
    0xff,
  ),
)
const bytes = fc.array(byte, { maxLength: 12 })

describe("atob and btoa", () => {
  cases({
    "coerce their argument and need one": `return [btoa(null), btoa(12), atob(null), attempt(() => atob()).threw, attempt(() => btoa()).threw, attempt(() => btoa(Symbol())).threw]`,
    "carry every byte of a long text": `const s = String.fromCharCode(...Array(256).keys()).repeat(40); return [btoa(s), atob(btoa(s)) === s]`,
  })
  property("btoa takes only Latin-1", textOf("ab\0ÿéĀ", 5), (s) => `return attempt(() => btoa(${json(s)}))`)
  property(
    "atob takes only base64",
    textOf("QUJD+/aa= \n-", 9),
    (s) => `return attempt(() => atob(${json(s)}))`,
    400,
  )
})

describe("TextEncoder and TextDecoder", () => {
  cases({
    labels: `return ["UTF8", " utf-8\\n", "utf-16", "utf-16be", "latin1", "ascii", "nope"].map((label) => attempt(() => new TextDecoder(label).encoding))`,
    "legacy encodings": `return [["shift_jis", "82a082a2"], ["gbk", "c4e3bac3"], ["euc-kr", "c7d1b1db"], ["big5", "a741a66e"], ["koi8-r", "d0d2c9"], ["windows-1251", "eff0e8"], ["iso-8859-2", "b1e6"], ["iso-2022-jp", "1b2442242224241b2842"]].map(([label, digits]) => {
      const d = new TextDecoder(label), bytes = Buffer.from(digits, "hex")
      return [d.encoding, d.decode(bytes), [...bytes].map((byte) => d.decode(Uint8Array.of(byte), { stream: true })).join("") + d.decode()] })`,
    inputs: `const d = new TextDecoder(), all = new Uint8Array([97, 98, 99, 100])
      return [d.decode(), d.decode(all.buffer), d.decode(new DataView(all.buffer, 1, 2)), d.decode(new Uint16Array(all.buffer, 2)), attempt(() => d.decode("s")), [...new TextEncoder().encode()], d.fatal, d.ignoreBOM]`,
    "a byte-order mark is dropped once in a stream": `const d = new TextDecoder(), s = { stream: true }, part = (...b) => new Uint8Array(b)
      return [d.decode(part(0xef), s), d.decode(part(0xbb, 0xbf), s), d.decode(part(0xef, 0xbb, 0xbf)), d.decode(part(0xef, 0xbb, 0xbf, 65)),
        new TextDecoder("utf-8", { ignoreBOM: true }).decode(part(0xef, 0xbb, 0xbf)), new TextDecoder("utf-16le").decode(part(0xff, 0xfe, 65, 0))]`,
  })
  property(
    "encodeInto writes whole characters",
    fc.tuple(text, fc.nat(20)),
    ([s, size]) => `
    const e = new TextEncoder(), target = new Uint8Array(${size}), { read, written } = e.encodeInto(${json(s)}, target)
    return [read, written, [...target], [...e.encode(${json(s)})]]`,
  )
  property(
    "any bytes decode alike, however they are split",
    fc.tuple(
      fc.constantFrom("utf-8", "utf-16le", "utf-16be"),
      fc.boolean(),
      fc.array(bytes, { maxLength: 4 }),
    ),
    ([label, fatal, chunks]) => `
      const d = new TextDecoder(${json(label)}, { fatal: ${fatal} })
      return attempt(() => ${json(chunks)}.map((chunk) => d.decode(new Uint8Array(chunk), { stream: true })).join("") + d.decode())`,
    400,
  )
  // Not compared, since some versions of Node decode it as ISO 8859-1.
  test("latin1 means windows-1252, as the standard says", async () => {
    expect(
      await evaluate(
        `new TextDecoder("latin1").decode(new Uint8Array([0x41, 0x80, 0x81, 0x99, 0x9f, 0xe9]))`,
      ),
    ).toBe("A€\x81™Ÿé")
  })
})

describe("Buffer", () => {
  cases({
    from: `return [[1, 256, -1, "2"], new Uint16Array([258]), { length: 2, 0: 7 }, { type: "Buffer", data: [1] }, new String("s"), { [Symbol.toPrimitive]: () => "p" }, 5, null, {}].map((v) => attempt(() => [...Buffer.from(v)]))`,
    "shares memory where Node does": `const raw = new ArrayBuffer(4), b = Buffer.from(raw, 1, 2), copy = Buffer.from(b); b.slice(1)[0] = 9; b.subarray(0, 1)[0] = 8
      return [[...new Uint8Array(raw)], [...copy], attempt(() => Buffer.from(raw, 5)), attempt(() => Buffer.from(raw, 1, 4))]`,
    "is a Uint8Array": `const b = Buffer.from("ab"); return [b instanceof Uint8Array, b instanceof Buffer, b.constructor === Buffer, Buffer.name, Buffer.isBuffer(b.map((x) => x)), Buffer.isBuffer(b.subarray(1)), Buffer.isBuffer(new Uint8Array()), JSON.stringify(b), b + "", [...Buffer.of(1)]]`,
    alloc: `return [[3], [5, "ab"], [3, 257], [4, "6162", "hex"], [2, ""], [3, new Uint8Array([1, 2])], [2, "zz", "hex"], [-1], ["1"], [1.5]].map((args) => attempt(() => [...Buffer.alloc(...args)]))`,
    concat: `const parts = [Buffer.from("ab"), new Uint8Array([99])]; return [[parts], [parts, 1], [parts, 5], [[]], [["a"]], ["a"]].map((args) => attempt(() => [...Buffer.concat(...args)]))`,
    "names of encodings": `return ["UTF-8", "Base64URL", "ucs-2", "binary", "utf7", "__proto__"].map((name) => [Buffer.isEncoding(name), attempt(() => Buffer.from("abcd", name).toString(name))])`,
    swaps: `return ["swap16", "swap32", "swap64"].flatMap((swap) => [Buffer.from("abcdefgh")[swap]().toString(), attempt(() => Buffer.from("abc")[swap]())])`,
    "lesser methods": `const b = Buffer.alloc(4); return [b.utf8Write("é", 1), b.latin1Slice(1, 3), [...Buffer.copyBytesFrom(new Uint16Array([1, 2, 3]), 1, 1)], Buffer.compare(b, Buffer.alloc(5)), b.equals(Buffer.from(b)), attempt(() => b.equals("s"))]`,
    numbers: String.raw`
      const names = Object.keys(Buffer.prototype).filter((name) => name.startsWith("write") && name !== "write").sort()
      return names.map((name) => [name, ...[0, 1.5, -2, 200, 70000, -(2 ** 31), 2 ** 39].flatMap((n) => [1, 8, 0.5].map((offset) => attempt(() => {
        const b = Buffer.alloc(10), end = b[name](name.includes("Big") ? BigInt(Math.trunc(n)) : n, offset, 5)
        return [end, b.toString("hex"), String(b[name.replace("write", "read")](offset, 5))]
      })))])`,
  })
  const encoding = fc.constantFrom("utf8", "utf16le", "latin1", "ascii", "hex", "base64", "base64url")
  const place = fc.option(fc.integer({ min: -3, max: 14 }), { nil: undefined })
  property(
    "decodes any range",
    fc.tuple(bytes, encoding, place, place),
    ([b, name, start, end]) => `return Buffer.from(${json(b)}).toString("${name}", ${start}, ${end})`,
  )
  property(
    "encodes and writes any text",
    fc.oneof(
      fc.tuple(text, fc.constantFrom("utf8", "utf16le", "latin1", "ascii"), fc.nat(9)),
      fc.tuple(textOf("09afAFg "), fc.constant("hex"), fc.nat(9)),
      fc.tuple(
        fc.tuple(textOf("Qz09+/-_ \n*"), textOf("=", 2)).map((parts) => parts.join("")),
        fc.constantFrom("base64", "base64url"),
        fc.nat(9),
      ),
    ),
    ([s, name, offset]) => `const s = ${json(s)}, b = Buffer.alloc(8)
      return [[...Buffer.from(s, "${name}")], Buffer.byteLength(s, "${name}"), attempt(() => b.write(s, ${offset}, "${name}")), [...b]]`,
    400,
  )
  property(
    "searches",
    fc.tuple(textOf("ab"), fc.oneof(textOf("ab", 3), fc.constant(97)), place),
    ([s, needle, from]) =>
      `return ["indexOf", "lastIndexOf", "includes"].map((method) => Buffer.from(${json(s)})[method](${json(needle)}, ${from}))`,
  )
  property("copies, compares and fills any range", fc.tuple(place, place, place), (places) => {
    const args = places.map(String)
    return `const a = Buffer.from("abcdefghij"), b = Buffer.from("abcdefgh")
      return [attempt(() => a.compare(b, ${args.join()})), attempt(() => a.copy(b, ${args.join()})), attempt(() => a.fill("xyz", ${args[0]}, ${args[1]}).length), a + "", b + ""]`
  })
})

describe("crypto", () => {
  cases({
    "takes integer arrays of a bounded size": `return [new Uint8ClampedArray(1), new BigUint64Array(1), new Uint8Array(65536), new Uint8Array(65537), new Float32Array(1), new DataView(new ArrayBuffer(1))].map((a) => attempt(() => crypto.getRandomValues(a) === a))`,
    "fills the view and nothing else": `const all = new Uint32Array(10); crypto.getRandomValues(all.subarray(1, 9)); return [all[0], all[9], new Set(all).size > 6]`,
    "makes distinct version 4 UUIDs": String.raw`const ids = Array.from({ length: 50 }, () => crypto.randomUUID())
      return [new Set(ids).size, ids.every((id) => /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(id))]`,
  })
})
