// Builds the guest with Vite, as for an edge runtime: one module that holds React too, with its source map.
import { fileURLToPath } from "node:url"
import type { Runtime } from "boam"
import { build } from "vite"

export const buildWorker = async (): Promise<Runtime.Source> => {
  const result = await build({
    root: fileURLToPath(new URL(".", import.meta.url)),
    configFile: false,
    logLevel: "warn",
    define: { "process.env.NODE_ENV": '"production"' },
    oxc: { jsx: { runtime: "automatic", development: false } },
    ssr: { target: "webworker", noExternal: true, resolve: { conditions: ["worker", "production"] } },
    build: { ssr: "worker.jsx", minify: true, sourcemap: "inline", write: false },
  })
  if (!("output" in result)) throw new Error("Vite gave no single bundle")
  return { source: result.output[0].code, filename: "dist/worker.js" }
}
