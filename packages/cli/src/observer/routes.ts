// What the server answers. Every path begins with the token, so the page's relative links carry it with no cookie.
import type { IncomingMessage } from "node:http"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { Introspection, Process } from "#core"
import { isFromOwnPage, isLoopbackHost, protectiveHeaders, tokenCheck } from "./access.ts"
import type { Assets } from "./assets.ts"
import type { Journal } from "./journal.ts"
import type { State } from "./page/wire.ts"
import { findPid, toRows } from "./rows.ts"
import type { Answer } from "./server.ts"

interface Site {
  readonly token: string
  readonly allowKill: boolean
  readonly assets: Assets
  readonly journal: Journal
}

const refuse = (status: number, why: string, headers?: Answer["headers"]): Answer => ({
  status,
  headers: { "content-type": "text/plain", ...headers },
  body: `${why}\n`,
})

const state = Effect.fnUntraced(function* (
  { allowKill, journal }: Site,
  after: number,
): Effect.fn.Return<Answer> {
  const rows = toRows(yield* Introspection.snapshot)
  const time = yield* Clock.currentTimeMillis
  const body = JSON.stringify({ time, allowKill, rows, ...journal.since(after) } satisfies State)
  return { status: 200, headers: { "content-type": "application/json" }, body }
})

const kill = Effect.fnUntraced(function* (
  site: Site,
  request: IncomingMessage,
  id: number,
): Effect.fn.Return<Answer> {
  if (!site.allowKill) return refuse(403, "This observer is read-only. Start it with allowKill: true.")
  if (!isFromOwnPage(request.headers)) return refuse(403, "Only the observer's own page may kill a process.")
  const pid = findPid(yield* Introspection.snapshot, id)
  if (pid === undefined) return refuse(404, "That process has already exited.")
  yield* Effect.logWarning(`The observer is killing ${pid.toString()}`)
  yield* Process.exit(pid, "kill")
  return { status: 204 }
})

export const routes = (site: Site): ((request: IncomingMessage) => Effect.Effect<Answer>) => {
  const isToken = tokenCheck(site.token)
  const route = Effect.fnUntraced(function* (request: IncomingMessage): Effect.fn.Return<Answer> {
    if (!isLoopbackHost(request.headers))
      return refuse(403, "The observer answers only as 127.0.0.1 or localhost.")
    const [, token = "", path, query] = /^\/([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/.exec(request.url ?? "") ?? []
    if (!isToken(token))
      return refuse(401, "The token is missing or wrong. Open the address that the observer logged.")
    if (path === undefined) return { status: 302, headers: { location: `/${site.token}/` } }

    const victim = /^kill\/(\d{1,15})$/.exec(path)?.[1]
    const allowed = victim === undefined ? ["GET", "HEAD"] : ["POST"]
    if (!allowed.includes(request.method ?? ""))
      return refuse(405, `Use ${allowed.join(" or ")}.`, { allow: allowed.join(", ") })
    if (victim !== undefined) return yield* kill(site, request, Number(victim))
    if (path === "state") return yield* state(site, Number(new URLSearchParams(query).get("after")) || 0)
    const asset = site.assets.get(path || "index.html")
    return asset
      ? { status: 200, headers: { "content-type": asset.contentType }, body: asset.body }
      : refuse(404, "Not found.")
  })
  return (request) =>
    Effect.map(route(request), (answer) => ({
      ...answer,
      headers: { ...answer.headers, ...protectiveHeaders },
    }))
}
