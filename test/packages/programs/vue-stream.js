import { createSSRApp, h, Suspense } from "vue"
import { renderToWebStream } from "vue/server-renderer"
import Shop from "./Shop.vue"

const Later = {
  async setup() {
    const text = await new Promise((resolve) => setTimeout(resolve, 1, "Thé <&>"))
    return () => h("p", text)
  },
}

export async function run() {
  const app = createSSRApp(() => h("main", [h(Suspense, () => h(Later)), h(Shop)])).provide("currency", "€")
  return [await new Response(renderToWebStream(app)).text()]
}
