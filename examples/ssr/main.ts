// An HTTP server that renders a React page in a supervised runtime.
//
//   npx tsx examples/ssr/main.ts           fetches one page, prints it and ends
//   npx tsx examples/ssr/main.ts --serve   serves on http://127.0.0.1:3000 until Ctrl-C
import { createServer } from "node:http"
import { fileURLToPath } from "node:url"
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { Runtime, Supervisor } from "boam"
import { Console, Effect, Layer } from "effect"
import { HttpServer, HttpServerRequest, HttpServerResponse } from "effect/http"
import { buildSync } from "esbuild"
import { z } from "zod"

const { outputFiles } = buildSync({
  entryPoints: [fileURLToPath(new URL("page.jsx", import.meta.url))],
  bundle: true,
  write: false,
  jsx: "automatic",
  define: { "process.env.NODE_ENV": '"production"' },
})

const Renderer = Supervisor.layer({
  strategy: "one_for_one",
  children: [
    Runtime.childSpec({ name: "ssr", prelude: { source: outputFiles[0]!.text, filename: "page.js" } }),
  ],
})

const products = [
  { sku: "tea", cents: 450 },
  { sku: "mug", cents: 1200 },
]

const page = Effect.gen(function* () {
  const { url } = yield* HttpServerRequest.HttpServerRequest
  const name = new URL(url, "http://localhost").searchParams.get("name") ?? "stranger"
  // The name goes in as an argument, never as source, and React escapes it.
  const html = yield* Runtime.named("ssr").call("render", [{ name, products }], {
    schema: z.string(),
    timeout: "5 seconds",
  })
  return HttpServerResponse.html(html)
}).pipe(
  Effect.tapError(Effect.logError),
  Effect.orElseSucceed(() => HttpServerResponse.text("The page could not be rendered", { status: 500 })),
)

const serving = process.argv.includes("--serve")
const Site = HttpServer.serve(page).pipe(
  HttpServer.withLogAddress,
  Layer.provide(Renderer),
  Layer.provideMerge(NodeHttpServer.layer(createServer, { host: "127.0.0.1", port: serving ? 3000 : 0 })),
)

const fetchOnce = HttpServer.addressFormattedWith((address) =>
  Effect.promise(async () => {
    const response = await fetch(`${address}/?name=<Ada>`)
    if (!response.ok) throw new Error(`The server answered ${response.status}`)
    return response.text()
  }).pipe(Effect.flatMap(Console.log)),
)

NodeRuntime.runMain(serving ? Layer.launch(Site) : Effect.provide(fetchOnce, Site))
