import * as jose from "jose"

const SIGNATURES = ["HS256", "HS512", "RS256", "PS384", "ES256", "ES384", "ES512", "EdDSA"]
const ENCRYPTIONS = [
  ["A128KW", "A128CBC-HS256"],
  ["A256GCMKW", "A192GCM"],
  ["RSA-OAEP-256", "A256GCM"],
  ["ECDH-ES", "A128GCM"],
  ["ECDH-ES+A256KW", "A256CBC-HS512"],
]

/** A new key, as what one party uses and the JWK or PEM that the other gets. */
async function keysFor(alg, shared) {
  if (/^(HS|A\d)/.test(alg)) {
    const secret = await jose.generateSecret(alg, { extractable: true })
    return { own: secret, given: await jose.exportJWK(secret) }
  }
  const { publicKey, privateKey } = await jose.generateKeyPair(alg, { extractable: true })
  if (shared === "private") return { own: publicKey, given: await jose.exportPKCS8(privateKey) }
  return { own: privateKey, given: await jose.exportJWK(publicKey) }
}

/** A signed or encrypted token for each algorithm, with the key that opens it. */
export async function issue() {
  const signed = SIGNATURES.map(async (alg) => {
    const { own, given } = await keysFor(alg, "public")
    return {
      alg,
      given,
      token: await new jose.SignJWT({ sub: "é" })
        .setProtectedHeader({ alg })
        .setExpirationTime("1h")
        .sign(own),
    }
  })
  const encrypted = ENCRYPTIONS.map(async ([alg, enc]) => {
    const { own, given } = await keysFor(alg, "private")
    return {
      alg,
      given,
      token: await new jose.EncryptJWT({ sub: "é" }).setProtectedHeader({ alg, enc }).encrypt(own),
    }
  })
  return Promise.all([...signed, ...encrypted])
}

/** For each token: its subject, and what becomes of it once its last part is changed. */
export const open = (tokens) =>
  Promise.all(
    tokens.map(async ({ alg, given, token }) => {
      const key =
        typeof given === "string" ? await jose.importPKCS8(given, alg) : await jose.importJWK(given, alg)
      const check = SIGNATURES.includes(alg) ? jose.jwtVerify : jose.jwtDecrypt
      const changed = token.replace(
        /\.(.)([^.]*)$/,
        (_, first, rest) => `.${first === "A" ? "B" : "A"}${rest}`,
      )
      return [(await check(token, key)).payload.sub, await check(changed, key).catch((error) => error.code)]
    }),
  )
