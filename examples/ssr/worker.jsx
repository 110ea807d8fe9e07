// The guest: a worker-style module, which knows nothing of boam but the `shop` that the host exposes.
import { renderToReadableStream } from "react-dom/server"
import { App } from "./App.jsx"

export default {
  async fetch(request) {
    const { pathname, searchParams } = new URL(request.url)
    const name = searchParams.get("name") ?? "stranger"
    let hasShell = false
    // Before the shell is ready an error fails the call. After that, only the host's `onUncaught` can hear of it.
    const onError = (error) => void (hasShell && reportError(error))
    const app = <App name={name} products={shop.products()} showOrder={pathname === "/order"} />
    const page = await renderToReadableStream(app, { signal: request.signal, onError })
    hasShell = true
    return new Response(page, { headers: { "content-type": "text/html; charset=utf-8" } })
  },
}
