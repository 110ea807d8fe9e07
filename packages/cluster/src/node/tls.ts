// A node's credentials as options of Node's TLS. Each side of a link proves itself to the other in the handshake.
import { Buffer } from "node:buffer"
import { hkdfSync } from "node:crypto"
import { type ConnectionOptions, createSecureContext, type TlsOptions } from "node:tls"
import * as Redacted from "effect/Redacted"
import type { Certificates, Credentials } from "./credentials.ts"

export interface Tls {
  readonly server: TlsOptions
  readonly client: ConnectionOptions
}

const minVersion = "TLSv1.3"
/** A stranger that connects and says nothing is dropped after this many milliseconds. */
const handshakeTimeout = 5000

const derive = (secret: string, purpose: string, bytes: number): Buffer =>
  Buffer.from(hkdfSync("sha256", secret, "boam/cluster", purpose, bytes))

/** TLS 1.3 with a pre-shared key. The key exchange is ephemeral, so a leaked secret opens no recorded traffic. */
const withSecrets = (secrets: ReadonlyArray<string>): Tls => {
  const keys = secrets.map((secret) => ({
    identity: derive(secret, "identity", 16).toString("hex"),
    psk: derive(secret, "key", 32),
  }))
  // OpenSSL ties a key that comes from a callback to SHA-256.
  const shared = { minVersion, ciphers: "TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256" } as const
  return {
    // With no certificate to fall back on, a handshake without a known key fails.
    server: {
      ...shared,
      handshakeTimeout,
      pskCallback: (_socket, identity) => keys.find((key) => key.identity === identity)?.psk ?? null,
    },
    client: {
      secureContext: createSecureContext({ ...shared, ca: [] }),
      rejectUnauthorized: true,
      pskCallback: () => keys[0]!,
      // A server may ignore the key and show a certificate, which proves nothing here.
      checkServerIdentity: (_host, certificate) =>
        certificate.raw === undefined ? undefined : new Error("it showed a certificate, and not the secret"),
    },
  }
}

const withCertificates = (pem: Record<keyof Certificates, string>): Tls => ({
  server: { ...pem, minVersion, handshakeTimeout, requestCert: true, rejectUnauthorized: true },
  client: {
    secureContext: createSecureContext({ ...pem, minVersion }),
    rejectUnauthorized: true,
    // Any node may run any key, and addresses come and go, so the authority's signature is the whole identity.
    checkServerIdentity: () => undefined,
  },
})

/** Throws if a certificate or key cannot be read, or they do not belong together. */
export const toTls = (credentials: Credentials): Tls =>
  credentials._tag === "Secrets"
    ? withSecrets(Redacted.value(credentials.secrets))
    : withCertificates(Redacted.value(credentials.pem))
