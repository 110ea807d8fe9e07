import { runInNewContext } from "node:vm"
import { describe, expect, test } from "vitest"
import { isolations, start } from "../support/runtimes.ts"
import { bundle } from "./bundle.ts"

const webGlobals = {
  console,
  MessageChannel,
  queueMicrotask,
  setTimeout,
  clearTimeout,
  TextEncoder,
  URL,
  atob,
  btoa,
}

describe.each(["react", "vue", "svelte", "lodash", "marked", "zod"])("%s", (name) => {
  test.each(isolations)("gives Node's output in %s isolation", async (isolation) => {
    // Minified code takes other paths through the compiler.
    const source = await bundle(name, isolation === "process")
    const expected = await runInNewContext(`${source}; program.run()`, { ...webGlobals })
    expect(expected.length).toBeGreaterThan(1000)

    const js = await start({ isolation, limits: { timeout: 50_000 } })
    await js.exec(source, { filename: `${name}.js` })
    expect(await js.eval("program.run()")).toBe(expected)
    // The second run meets warm caches.
    expect(await js.eval("program.run()")).toBe(expected)
  })
})
