import { generateKeyPairSync } from "node:crypto"
import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"
import { comparedWithNode, json } from "./compare.ts"

const { cases, casesFromNode, property } = comparedWithNode()

const SETUP = `const s = crypto.subtle, bytes = (n, seed = 1) => Uint8Array.from({ length: Math.min(n, 251) }, (_, i) => i * seed + n), long = (n) => Buffer.alloc(n, "abcdefg")
  const secret = (name, usages, n = 16, extractable = true) => s.importKey("raw", bytes(n), name, extractable, usages)
  const show = (k) => [k.type, k.extractable, { ...k.algorithm, publicExponent: hex(k.algorithm.publicExponent ?? "") }, [...k.usages].sort()];`
const withSetup = (snippets: Record<string, string>) =>
  Object.fromEntries(Object.entries(snippets).map(([name, body]) => [name, SETUP + body]))
const HASHES = json(["SHA-1", "sha-256", "SHA-384", { name: "SHA-512" }])

describe("secret keys", () => {
  cases(
    withSetup({
      digests: `return outcomes(...${HASHES}.flatMap((hash) => [bytes(0), bytes(9).buffer, long(200000), new DataView(bytes(9).buffer, 2, 3)].map((data) => async () => hex(await s.digest(hash, data)))))`,
      HMAC: `return outcomes(...${HASHES}.flatMap((hash) => [1, 200].map((n) => async () => { const k = await secret({ name: "hmac", hash }, ["sign", "verify"], n), mac = await s.sign("HMAC", k, bytes(50))
      return [show(k), hex(mac), await s.verify("HMAC", k, mac, bytes(50)), await s.verify("HMAC", k, mac, bytes(51)), await s.verify("HMAC", k, mac.slice(1), bytes(50)), await s.exportKey("jwk", k)] })))`,
      "PBKDF2 and HKDF": `return outcomes(...${HASHES}.flatMap((hash) => [{ name: "PBKDF2", iterations: 50 }, { name: "HKDF", info: bytes(3) }].map((rest) => async () => {
      const algorithm = { ...rest, hash, salt: bytes(8) }, k = await secret(rest.name, ["deriveBits", "deriveKey"], 5, false), derived = await s.deriveKey(algorithm, k, { name: "AES-GCM", length: 192 }, true, ["encrypt"])
      return [show(k), hex(await s.deriveBits(algorithm, k, 1048)), await s.exportKey("jwk", derived), show(await s.deriveKey(algorithm, k, { name: "HMAC", hash }, false, ["sign"]))] })))`,
      "long data in every mode": `return outcomes(...[{ name: "AES-CBC", iv: bytes(16) }, { name: "AES-CTR", counter: bytes(16), length: 64 }, { name: "AES-GCM", iv: bytes(12) }].flatMap((mode) => [65536, 131072, 140001].map((n) => async () => {
      const k = await secret(mode.name, ["encrypt", "decrypt"]), sealed = await s.encrypt(mode, k, long(n)); return [hex(await s.digest("SHA-1", sealed)), long(n).equals(Buffer.from(await s.decrypt(mode, k, sealed)))] })))`,
      "keys are wrapped": `const inner = await secret({ name: "HMAC", hash: "SHA-256" }, ["sign"], 32)
      return outcomes(...[{ name: "AES-KW" }, { name: "AES-GCM", iv: bytes(12) }].flatMap((mode) => ["raw", "jwk"].map((format) => async () => { const k = await secret(mode.name, ["wrapKey", "unwrapKey"]), wrapped = await s.wrapKey(format, inner, k, mode)
        return [format === "raw" && hex(wrapped), await s.exportKey("jwk", await s.unwrapKey(format, wrapped, k, mode, inner.algorithm, true, ["sign"]))] })))`,
      "new keys differ, and have the size asked for": `return outcomes(...[{ name: "AES-CBC", length: 256 }, { name: "HMAC", hash: "SHA-1" }, { name: "HMAC", hash: "SHA-256", length: 64 }].map((algorithm) => async () => {
      const make = async () => hex(await s.exportKey("raw", await s.generateKey(algorithm, true, [algorithm.hash ? "sign" : "encrypt"]))), [a, b] = [await make(), await make()]; return [a.length, a === b] }))`,
      "a key cannot be changed or forged, and can be cloned": `const k = await secret("AES-GCM", ["encrypt"], 16, false), copy = structuredClone(k)
      return [show(copy), k instanceof CryptoKey, s instanceof SubtleCrypto, crypto instanceof Crypto, String(k), attempt(() => new CryptoKey()), attempt(() => new SubtleCrypto()), attempt(() => new Crypto()), await s.exportKey("raw", copy).then(() => "exported", () => "refused")]`,
      "misuse gives Node's errors": `const gcm = await secret("AES-GCM", ["encrypt", "decrypt"]), cbc = await secret("AES-CBC", ["decrypt"]), kdf = await secret("PBKDF2", ["deriveBits"], 4, false), iv = bytes(12), data = bytes(32)
      const pbkdf2 = { name: "PBKDF2", hash: "SHA-1", salt: iv, iterations: 1 }, jwk = (members) => () => s.importKey("jwk", { kty: "oct", k: "A".repeat(22), ...members }, "AES-GCM", true, ["encrypt"])
      return outcomes(() => s.digest("MD5", data), () => s.digest("SHA-1", "text"), () => s.digest("SHA-1"), () => s.digest({}, data), () => secret("AES-GCM", ["sign"]), () => secret("AES-GCM", []), () => secret("AES-GCM", ["fly"]), () => secret("AES-GCM", ["encrypt"], 15),
        () => secret("HMAC", ["sign"]), () => secret({ name: "HMAC", hash: "SHA-1" }, ["sign"], 0), () => secret("PBKDF2", ["deriveBits"]), () => s.importKey("pem", data, "AES-GCM", true, ["encrypt"]), () => s.importKey("spki", data, "AES-GCM", true, ["encrypt"]),
        () => s.generateKey({ name: "AES-GCM", length: 100 }, true, ["encrypt"]), () => s.encrypt({ name: "AES-GCM" }, gcm, data), () => s.encrypt({ name: "AES-GCM", iv }, {}, data), () => s.encrypt({ name: "AES-GCM", iv, tagLength: 8 }, gcm, data),
        () => s.encrypt({ name: "AES-CBC", iv: bytes(16) }, gcm, data), () => s.encrypt({ name: "AES-CBC", iv: bytes(16) }, cbc, data), () => s.decrypt({ name: "AES-CBC", iv }, cbc, data), () => s.decrypt({ name: "AES-CBC", iv: bytes(16) }, cbc, bytes(17)),
        () => s.decrypt({ name: "AES-CBC", iv: bytes(16) }, cbc, bytes(0)), () => s.decrypt({ name: "AES-GCM", iv }, gcm, data), () => s.decrypt({ name: "AES-GCM", iv }, gcm, bytes(3)), () => s.deriveBits(pbkdf2, kdf, 7), () => s.deriveBits(pbkdf2, kdf, null), () => s.deriveBits({ ...pbkdf2, iterations: 0 }, kdf, 8),
        () => s.deriveBits({ ...pbkdf2, iterations: -1 }, kdf, 8), jwk({ kty: "RSA" }), jwk({ alg: "A256GCM" }), jwk({ use: "sig" }), jwk({ ext: false }), jwk({ key_ops: ["decrypt"] }), jwk({ k: undefined }))`,
    }),
  )

  const mode = fc.oneof(
    fc.constant(`{ name: "AES-CBC", iv: bytes(16, 3) }`),
    fc
      .tuple(fc.constantFrom(1, 2, 3, 9, 64, 128), fc.integer({ min: 250, max: 255 }))
      .map(
        ([bits, last]) =>
          `{ name: "AES-CTR", counter: new Uint8Array(16).fill(255).fill(${last}, 15), length: ${bits} }`,
      ),
    fc
      .tuple(fc.constantFrom(12, 13, 16, 32, 128), fc.constantFrom(32, 64, 96, 104, 128), fc.nat(20))
      .map(
        ([iv, tag, extra]) =>
          `{ name: "AES-GCM", iv: bytes(${iv}), tagLength: ${tag}, additionalData: bytes(${extra}) }`,
      ),
  )
  property(
    "AES gives Node's bytes in any mode, and notices a changed one as Node does",
    fc.tuple(mode, fc.constantFrom(16, 24, 32), fc.nat(100)),
    ([
      parameters,
      size,
      length,
    ]) => `${SETUP} const mode = ${parameters}, k = await secret(mode.name, ["encrypt", "decrypt"], ${size}); let sealed
      return outcomes(async () => hex(sealed = new Uint8Array(await s.encrypt(mode, k, bytes(${length}, 7)))), async () => hex(await s.decrypt(mode, k, sealed)), async () => { sealed[0] ^= 1; return hex(await s.decrypt(mode, k, sealed)) })`,
    80,
  )
})

describe("key pairs", () => {
  const rsa = { modulusLength: 1536, publicExponent: [1, 0, 1] }
  const SIGNING = [
    [{ name: "RSASSA-PKCS1-v1_5", hash: "SHA-256", ...rsa }, {}],
    [{ name: "RSA-PSS", hash: "SHA-384", ...rsa }, { saltLength: 20 }],
    [{ name: "ECDSA", namedCurve: "P-256" }, { hash: "SHA-512" }],
    [{ name: "ECDSA", namedCurve: "P-384" }, { hash: "SHA-1" }],
    [{ name: "ECDSA", namedCurve: "P-521" }, { hash: "SHA-256" }],
    [{ name: "Ed25519" }, {}],
  ] as const
  const OTHERS = [
    [{ name: "RSA-OAEP", hash: "SHA-1", ...rsa }, {}],
    [{ name: "ECDH", namedCurve: "P-256" }, {}],
    [{ name: "ECDH", namedCurve: "P-521" }, {}],
    [{ name: "X25519" }, {}],
  ] as const

  // One program plays both parties, so that Node and the guest each check the other's keys and messages.
  const PARTY = `({
    setup(algorithm, extra) {
      this.algorithm = { ...algorithm, publicExponent: Uint8Array.from(algorithm.publicExponent ?? []) }
      this.use = { name: algorithm.name, label: Uint8Array.of(1), ...extra }
      this.usages = /OAEP/.test(algorithm.name) ? [["encrypt"], ["decrypt"]] : /DH|X25/.test(algorithm.name) ? [[], ["deriveBits"]] : [["verify"], ["sign"]]
    },
    async exported({ publicKey, privateKey }) {
      const text = async (format, key) => Buffer.from(await crypto.subtle.exportKey(format, key)).toString("hex")
      const jwk = async (key) => { const all = await crypto.subtle.exportKey("jwk", key); if (all.kty === "OKP") delete all.alg; return all }
      return { spki: await text("spki", publicKey), pkcs8: await text("pkcs8", privateKey), jwk: [await jwk(publicKey), await jwk(privateKey)], raw: /RSA/.test(this.use.name) ? null : await text("raw", publicKey),
        described: [publicKey, privateKey].map((k) => [k.type, k.extractable, k.usages, { ...k.algorithm, publicExponent: [...(k.algorithm.publicExponent ?? [])] }]) }
    },
    async generate() { return this.exported((this.own = await crypto.subtle.generateKey(this.algorithm, true, this.usages.flat()))) },
    async reexport(keys) {
      const read = (format, data, half) => crypto.subtle.importKey(format, format === "jwk" ? data : Buffer.from(data, "hex"), this.algorithm, true, this.usages[half])
      this.peer = await read(keys.raw ? "raw" : "spki", keys.raw ?? keys.spki, 0)
      return [await this.exported({ publicKey: await read("spki", keys.spki, 0), privateKey: await read("pkcs8", keys.pkcs8, 1) }), await this.exported({ publicKey: await read("jwk", keys.jwk[0], 0), privateKey: await read("jwk", keys.jwk[1], 1) })]
    },
    async send() {
      const [s, usage, data] = [crypto.subtle, this.usages[1][0], Buffer.from("hello")]
      return Buffer.from(await (usage === "sign" ? s.sign(this.use, this.own.privateKey, data) : usage === "decrypt" ? s.encrypt(this.use, this.peer, data) : s.deriveBits({ ...this.use, public: this.peer }, this.own.privateKey, 248))).toString("hex")
    },
    async accepts(message) {
      const [s, usage, data] = [crypto.subtle, this.usages[1][0], Buffer.from(message, "hex")]
      if (usage === "sign") return s.verify(this.use, this.peer, data, Buffer.from("hello"))
      return usage === "decrypt" ? s.decrypt(this.use, this.own.privateKey, data).then((plain) => String(Buffer.from(plain)) === "hello", () => false) : message === (await this.send())
    },
  })`

  test.each([...SIGNING, ...OTHERS])("%j works between Node and a guest", async (algorithm, extra) => {
    const js = await start({ isolation: "process", prelude: `var party = ${PARTY}` })
    const local = (0, eval)(PARTY)
    const parties = [
      (name, ...args) => local[name](...args),
      (name, ...args) => js.call(`party.${name}`, args),
    ]
    for (const party of parties) await party("setup", algorithm, extra)
    const keys = await Promise.all(parties.map((party) => party("generate")))
    for (const [i, party] of parties.entries())
      expect(await party("reexport", keys[1 - i])).toEqual([keys[1 - i], keys[1 - i]])
    for (const [i, party] of parties.entries()) {
      const message = await parties[1 - i]("send")
      const changed = `${message.slice(0, 10)}${message[10] === "0" ? "1" : "0"}${message.slice(11)}`
      const verdicts = [message, changed, message.slice(2), ""].map((each) => party("accepts", each))
      expect(await Promise.all(verdicts)).toEqual([true, false, false, false])
    }
  })

  const ec = () => generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "jwk" })
  const small = generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey
  const KEYS = `const ec = ${json(ec())}, other = ${json(ec())}, rsa = ${json(small.export({ format: "jwk" }))}, P256 = { name: "ECDSA", namedCurve: "P-256" }, data = bytes(200)
    const jwk = (key, algorithm, usages) => s.importKey("jwk", key, algorithm, true, usages);`
  cases(
    withSetup({
      "misuse gives Node's errors": `${KEYS} const dh = await jwk(ec, { name: "ECDH", namedCurve: "P-256" }, ["deriveBits"]), pair = await s.generateKey({ name: "ECDH", namedCurve: "P-384" }, false, ["deriveBits"])
      const pss = await jwk(rsa, { name: "RSA-PSS", hash: "SHA-256" }, ["sign"]), oaep = await jwk({ kty: "RSA", n: rsa.n, e: rsa.e }, { name: "RSA-OAEP", hash: "SHA-256" }, ["encrypt"]), x = await s.generateKey("X25519", true, ["deriveBits"])
      return outcomes(() => s.generateKey({ name: "ECDSA", namedCurve: "P-1" }, true, ["sign"]), () => s.generateKey(P256, true, ["verify"]), () => s.generateKey(P256, true, ["encrypt"]), () => s.generateKey("ECDSA", true, ["sign"]), () => pair.publicKey.extractable,
        () => jwk(ec, P256, ["verify"]), () => jwk(ec, { ...P256, namedCurve: "P-384" }, ["sign"]), () => jwk({ ...ec, d: undefined, x: other.x }, P256, ["verify"]), () => jwk({ ...ec, alg: "ES384" }, P256, ["sign"]), () => jwk({ ...rsa, alg: "PS512" }, pss.algorithm, ["sign"]),
        () => s.importKey("spki", data, P256, true, ["verify"]), () => s.importKey("pkcs8", data, pss.algorithm, true, ["sign"]), () => s.importKey("raw", bytes(65), P256, true, ["verify"]), () => s.importKey("raw", bytes(31), "Ed25519", true, ["verify"]),
        () => s.deriveBits({ name: "ECDH", public: pair.publicKey }, dh, 8), () => s.deriveBits({ name: "ECDH", public: dh }, dh, 8), () => s.deriveBits({ name: "ECDH", public: pair.publicKey }, pair.privateKey, 392),
        async () => s.deriveBits({ name: "X25519", public: await s.importKey("raw", new Uint8Array(32), "X25519", true, []) }, x.privateKey, 8), () => s.sign("RSA-PSS", pss, data), () => s.sign({ name: "RSA-PSS", saltLength: 4e9 }, pss, data).catch((e) => e.name), () => s.encrypt("RSA-OAEP", oaep, data))`,
    }),
  )
  casesFromNode(
    24,
    withSetup({
      "a private key must match its public one": `${KEYS} return outcomes(() => jwk({ ...ec, d: other.d }, P256, ["sign"]))`,
    }),
  )

  test("damaged keys are refused or imported, and never end the runtime", async () => {
    const js = await start()
    const der = (key) => key.export({ format: "der", type: "pkcs8" }).toString("hex")
    const keys = [
      [der(small), { name: "RSA-PSS", hash: "SHA-256", saltLength: 8 }],
      [
        der(generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey),
        { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
      ],
    ]
    await js.exec(`async function damage(keys, jwk) {
      const seen = new Set(), use = (format, data, algorithm) => crypto.subtle.importKey(format, data, algorithm, true, ["sign"])
        .then((key) => Promise.all([crypto.subtle.exportKey("jwk", key), crypto.subtle.sign(algorithm, key, new Uint8Array(1))])).catch((e) => seen.add(e.name))
      for (const [digits, algorithm] of keys) for (let at = 0; at < digits.length / 2; at += at < 40 ? 1 : 13) for (const byte of [0, 255]) await use("pkcs8", Buffer.from(digits, "hex").fill(byte, at, at + 1), algorithm)
      for (const member of ["n", "e", "d", "p", "q"]) for (const value of ["", "AA", "AQ", "Ag", "_".repeat(3000), "_".repeat(20000), jwk.p]) await use("jwk", { ...jwk, [member]: value }, keys[0][1])
      return [...seen]
    }`)
    expect(await js.call("damage", [keys, small.export({ format: "jwk" })])).toEqual(["DataError"])
  })
})

describe.each(isolations)("costly work in %s isolation", (isolation) => {
  const derive = (
    iterations: number,
    bits: number,
  ) => `crypto.subtle.importKey("raw", new Uint8Array(1), "PBKDF2", false, ["deriveBits"])
    .then((key) => crypto.subtle.deriveBits({ name: "PBKDF2", hash: "SHA-512", salt: new Uint8Array(1), iterations: ${iterations} }, key, ${bits}))`

  test.each([
    ["a billion rounds of PBKDF2", derive(1e9, 256), "time"],
    [
      "a search for large primes",
      `for (;;) await crypto.subtle.generateKey({ name: "RSA-PSS", hash: "SHA-1", modulusLength: 8192, publicExponent: Uint8Array.of(3) }, true, ["sign"])`,
      "time",
    ],
    ["half a gigabyte of derived bits", derive(1, 2 ** 32 - 8), "memory"],
  ])("%s is stopped at the guest's limit", async (_name, source, limit) => {
    const js = await start({ isolation, prelude: "crypto.subtle", limits: { memory: 32 << 20 } })
    expect(await failure(js.eval(source, { timeout: limit === "time" ? 200 : 30_000 }))).toMatchObject({
      limit,
    })
  })
})
