// What a node proves itself with. No message here quotes its input, which may be a secret.
import { Buffer } from "node:buffer"
import * as Redacted from "effect/Redacted"
import { onlyKeys } from "#core"

/** Text that must not be logged. */
export type Secret = string | Redacted.Redacted

/** A node's certificate and its authority, in PEM. */
export interface Certificates {
  /** The authority that signs every node's certificate, and no other. Several may be joined in one text. */
  readonly ca: string | Uint8Array
  /** This node's certificate, for use as both client and server. Its names are not checked. */
  readonly cert: string | Uint8Array
  /** The private key of `cert`. */
  readonly key: Secret | Uint8Array
}

/** They are redacted so that printing the `Cluster` service shows none. */
export type Credentials =
  | { readonly _tag: "Secrets"; readonly secrets: Redacted.Redacted<ReadonlyArray<string>> }
  | { readonly _tag: "Certificates"; readonly pem: Redacted.Redacted<Record<keyof Certificates, string>> }

/** Whoever records a handshake can try guesses of the secret at leisure. */
const MIN_SECRET_LENGTH = 32

const reveal = (input: unknown): unknown => (Redacted.isRedacted(input) ? Redacted.value(input) : input)

const toSecrets = (input: unknown): ReadonlyArray<string> => {
  const secrets = (Array.isArray(input) ? Array.from(input) : [input]).map(reveal)
  const isSecret = (each: unknown): each is string =>
    typeof each === "string" && each.length >= MIN_SECRET_LENGTH
  if (secrets.length > 0 && secrets.every(isSecret)) return secrets
  throw new TypeError(
    `secret must be a string of at least ${MIN_SECRET_LENGTH} characters, a Redacted one, or a list of those; ` +
      "`openssl rand -hex 32` makes one",
  )
}

const toPem = (what: keyof Certificates, input: unknown): string => {
  const given = reveal(input)
  const text = given instanceof Uint8Array ? Buffer.from(given).toString() : given
  const label = what === "key" ? "PRIVATE KEY-----" : "CERTIFICATE-----"
  if (typeof text === "string" && text.includes(label)) return text
  throw new TypeError(`certificates.${what} must be the text or bytes of a PEM file, not its path`)
}

/** Throws a TypeError that names the option and what it accepts. */
export const toCredentials = (secret: unknown, certificates: unknown): Credentials | undefined => {
  if (certificates === undefined)
    return secret === undefined ? undefined : { _tag: "Secrets", secrets: Redacted.make(toSecrets(secret)) }
  if (secret !== undefined) throw new TypeError("Give a node either secret or certificates, not both")
  if (typeof certificates !== "object" || certificates === null || Array.isArray(certificates))
    throw new TypeError("certificates must be { ca, cert, key }")
  onlyKeys("certificates", certificates, ["ca", "cert", "key"])
  const pemOf = (what: keyof Certificates): string => toPem(what, Reflect.get(certificates, what))
  const pem = { ca: pemOf("ca"), cert: pemOf("cert"), key: pemOf("key") }
  return { _tag: "Certificates", pem: Redacted.make(pem) }
}
