import { readFile } from "node:fs/promises"
import { basename } from "node:path"
import { fileURLToPath } from "node:url"
import { build, type Plugin } from "esbuild"

const components: Plugin = {
  name: "components",
  setup(bundler) {
    bundler.onLoad({ filter: /\.svelte$/ }, async ({ path }) => {
      const { compile } = await import("svelte/compiler")
      return { contents: compile(await readFile(path, "utf8"), { generate: "server" }).js.code }
    })
    bundler.onLoad({ filter: /\.vue$/ }, async ({ path }) => {
      const { compileScript, parse } = await import("vue/compiler-sfc")
      const { descriptor } = parse(await readFile(path, "utf8"))
      const options = {
        id: basename(path),
        isProd: true,
        inlineTemplate: true,
        templateOptions: { ssr: true },
      }
      return { contents: compileScript(descriptor, options).content }
    })
  },
}

/** One of `programs/` with its packages, as a script that defines `program.run`. */
export async function bundle(name: string, minify: boolean): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(`programs/${name}.js`, import.meta.url))],
    bundle: true,
    write: false,
    minify,
    globalName: "program",
    define: { "process.env.NODE_ENV": '"production"' },
    // Picks the server side of packages, without their imports of Node.
    conditions: ["worker"],
    plugins: [components],
  })
  return outputFiles.map(({ text }) => text).join("")
}
