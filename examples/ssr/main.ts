// An HTTP server that streams a Vite-built React app from a supervised runtime.
//
//   npx tsx examples/ssr/main.ts           fetches a page and a broken one, prints what came, and ends
//   npx tsx examples/ssr/main.ts --serve   serves on http://127.0.0.1:3000 until Ctrl-C
import { createServer } from "node:http"
import { setTimeout as sleep } from "node:timers/promises"
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { Dispatcher, Runtime, Supervisor } from "boam"
import { Console, Effect, Layer } from "effect"
import { HttpServer, HttpServerRequest, HttpServerResponse } from "effect/http"
import { buildWorker } from "./build.ts"

/** As slow as a database, so the page's shell is sent before it answers. */
const products = async () => {
  await sleep(1000)
  return [
    { sku: "tea", cents: 450 },
    { sku: "mug", cents: 1200 },
  ]
}

const Renderer = Supervisor.layer({
  strategy: "one_for_one",
  children: [
    Runtime.childSpec({
      name: "ssr",
      prelude: await buildWorker(),
      expose: { shop: { products: Dispatcher.handler({ async: true }, products) } },
    }),
  ],
})

const page = Effect.gen(function* () {
  const request = yield* HttpServerRequest.toWeb(yield* HttpServerRequest.HttpServerRequest)
  return HttpServerResponse.fromWeb(yield* Runtime.named("ssr").fetch(request, { timeout: "5 seconds" }))
}).pipe(
  // The bundle's source map makes the error point into the JSX.
  Effect.tapError((error) =>
    error._tag === "GuestError"
      ? Console.error(
          `${error.message}\n  at ${error.location?.filename}:${error.location?.line}\n${error.excerpt}`,
        )
      : Effect.logError(error),
  ),
  Effect.orElseSucceed(() => HttpServerResponse.text("The page could not be rendered", { status: 500 })),
)

const serving = process.argv.includes("--serve")
const Site = HttpServer.serve(page).pipe(
  HttpServer.withLogAddress,
  Layer.provide(Renderer),
  Layer.provideMerge(NodeHttpServer.layer(createServer, { host: "127.0.0.1", port: serving ? 3000 : 0 })),
)

const show = async (url: string, status: number): Promise<void> => {
  const response = await fetch(url)
  if (response.status !== status) throw new Error(`${url} answered ${response.status}`)
  for await (const chunk of response.body!.pipeThrough(new TextDecoderStream()))
    console.log(`${status} | ${chunk}\n`)
}

const fetchOnce = HttpServer.addressFormattedWith((address) =>
  Effect.promise(async () => {
    await show(`${address}/?name=<Ada>`, 200)
    await show(`${address}/order`, 500)
  }),
)

NodeRuntime.runMain(serving ? Layer.launch(Site) : Effect.provide(fetchOnce, Site))
