import { once } from "node:events"
import { createServer, type RequestListener } from "node:http"
import { buffer } from "node:stream/consumers"
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib"
import { onTestFinished } from "vitest"

/** A server on loopback. `connections` counts the sockets that it has accepted. */
export const listen = async (handler: RequestListener) => {
  const server = createServer(handler).listen(0, "127.0.0.1")
  await once(server, "listening")
  const { port } = server.address() as { port: number }
  const stop = () => void server.close().closeAllConnections()
  const state = { port, origin: `http://127.0.0.1:${port}`, connections: 0, stop }
  server.on("connection", () => state.connections++)
  return state
}

/** As `listen`, until the test ends. */
export const serve = async (handler: RequestListener) => {
  const server = await listen(handler)
  onTestFinished(server.stop)
  return server
}

const CODINGS = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync }

/** Routes that show what a client sent, and how it takes each kind of answer. */
export const routes: RequestListener = async (request, response) => {
  const { pathname, searchParams: query } = new URL(request.url!, "http://localhost")
  const body = await buffer(request).catch(() => Buffer.alloc(0))
  response.sendDate = false
  if (pathname === "/redirect")
    response.writeHead(Number(query.get("status")), { location: query.get("to") ?? request.url }).end("moved")
  else if (pathname === "/status")
    response.writeHead(Number(query.get("code")), "Some words", { "set-cookie": ["a=1", "b=2"] }).end("text")
  else if (pathname === "/bytes") response.end(body)
  else if (pathname === "/hang") response.write("first")
  else if (pathname === "/silent") return
  else if (pathname === "/drop") request.socket.destroy()
  else if (pathname === "/cut")
    response.writeHead(200, { "content-length": 100 }).write("part", () => request.socket.end())
  else if (pathname === "/coded") {
    const codings = query.getAll("with")
    response.writeHead(200, { "content-encoding": codings.join(", ") })
    response.end(
      codings.reduce((bytes, coding) => CODINGS[coding]?.(bytes) ?? bytes, Buffer.from("é".repeat(100_000))),
    )
  } else {
    const shown = Object.entries(request.headers).filter(([name]) =>
      /^(x-|content-|transfer-|authorization|cookie|host)/.test(name),
    )
    response.writeHead(200, { "content-type": "application/json" })
    response.end(
      JSON.stringify({
        method: request.method,
        url: request.url,
        headers: Object.fromEntries(shown),
        body: String(body),
      }),
    )
  }
}

/** Guest source whose value tells how a fetch, and the reading of its text, came out. */
export const outcomeOf = (url: string, init = "{}") =>
  `fetch(${JSON.stringify(url)}, ${init}).then((r) => r.text()).catch((e) => ({ name: e.name, message: e.message, code: e.cause?.code ?? null }))`
