// Who may see the page, and who may use its button.
import { createHash, timingSafeEqual } from "node:crypto"
import type { IncomingHttpHeaders } from "node:http"

/** The page runs its own scripts and reaches its own server. No string can become markup, and nobody can frame it. */
export const protectiveHeaders: Readonly<Record<string, string>> = {
  "content-security-policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join("; "),
  "cache-control": "no-store",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
}

/** Keeps out a site whose name has been pointed at this machine. Any port will do, for the sake of tunnels. */
export const isLoopbackHost = ({ host = "" }: IncomingHttpHeaders): boolean =>
  /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i.test(host)

const digest = (text: string): Uint8Array => createHash("sha256").update(text).digest()

/** Digests are of one length, so the time taken says nothing of the token, not even how long it is. */
export const tokenCheck = (token: string): ((candidate: string) => boolean) => {
  const expected = digest(token)
  return (candidate) => timingSafeEqual(digest(candidate), expected)
}

/** Browsers set these headers themselves, and a page cannot change them. */
export const isFromOwnPage = (headers: IncomingHttpHeaders): boolean =>
  headers["origin"] === `http://${headers["host"]}` &&
  (headers["sec-fetch-site"] ?? "same-origin") === "same-origin"
