// Bundles the JavaScript that runs in Node, from each package's src to its dist. tsc writes only the declarations.
// Node takes longer to find and link two hundred small modules than to compile them.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { builtinModules, isBuiltin } from "node:module"
import { dirname, join, posix, relative, sep } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "rolldown"
import { esmExternalRequirePlugin } from "rolldown/plugins"
import { filesUnder, root } from "./files.mjs"

/** @type {{ version: string } & Record<"bin" | "exports" | "imports" | "dependencies" | "peerDependencies", Record<string, string>>} */
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))

const PACKAGES = readdirSync(join(root, "packages"))

/** The packages of `import "boam"`, lowest first. They are built together, into one file each. */
const BASE = ["js-shim", "dispatcher", "core"]

/** The programs of threads and helper processes. They share no state with the host, so each is built alone. */
const PROGRAMS = [
  "cli/dist/command/typescriptHooks.js",
  "core/dist/runtime/host/intl/main.js",
  "core/dist/runtime/host/intl/orphanGuard.js",
  "core/dist/runtime/source/workers/main.js",
]

/** Other builds write these folders of a dist. */
const NOT_OURS = ["units", "preludes", "page"]

const INSTALLED = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })

/**
 * `import "boam"` needs a few functions of these modules, and loading them whole would add half of what Effect itself
 * takes. They keep no state, so a copy of those functions works with the installed Effect.
 */
const COPIED_FROM_EFFECT = ["Stream", "Channel", "Runtime", "internal/stream", "internal/count"]

const effectDist = join(root, "node_modules/effect/dist")

/** @param {string} output A path under packages/. */
const sourceOf = (output) => join(root, "packages", output.replace("/dist/", "/src/").replace(/\.js$/, ".ts"))

/** @param {string} target A path in the manifest. */
const underPackages = (target) => posix.relative("packages", target)

/** @param {readonly string[]} names */
const entriesOf = (names) =>
  [manifest.bin, manifest.exports, manifest.imports]
    .flatMap((targets) => Object.values(targets).map(underPackages))
    .filter((path) => names.some((name) => path.startsWith(`${name}/`)))

/**
 * Leaves out what is installed with boam. Any other library is a development dependency, and is bundled.
 *
 * @param {boolean} isBase
 * @returns {import("rolldown").Plugin}
 */
const externals = (isBase) => ({
  name: "externals",
  resolveId(source, importer) {
    const id =
      importer?.startsWith(effectDist) && source.startsWith(".")
        ? `effect/${relative(effectDist, join(dirname(importer), source))
            .replaceAll(sep, "/")
            .replace(/\.js$/, "")}`
        : source
    const own = manifest.imports[id]
    if (isBase && own !== undefined) return sourceOf(underPackages(own))
    const copied = isBase && COPIED_FROM_EFFECT.find((each) => id === `effect/${each}`)
    if (copied) return { id: join(effectDist, `${copied}.js`), moduleSideEffects: false }
    const isInstalled = INSTALLED.some((each) => id === each || id.startsWith(`${each}/`))
    return isInstalled || isBuiltin(id) || own ? { id, external: true, moduleSideEffects: false } : null
  },
})

/** @type {import("rolldown").CodeSplittingGroup[]} All that a package loads at once, whichever lazy parts share it. */
const baseGroups = BASE.map((name, index) => ({
  name,
  test: (id) => id.startsWith(join(root, "packages", name)),
  tags: ["$initial"],
  priority: BASE.length - index,
}))

/**
 * @param {readonly string[]} entries Paths under packages/.
 * @param {string} folder Where the files go that are no entries.
 */
async function bundle(entries, folder, isBase = false) {
  const { output } = await build({
    cwd: root,
    input: Object.fromEntries(entries.map((path) => [path.replace(/\.js$/, ""), sourceOf(path)])),
    platform: "node",
    // An application's bundler could not follow a `require` that a bundled CommonJS library kept.
    plugins: [esmExternalRequirePlugin({ external: [...builtinModules] }), externals(isBase)],
    // Only the WebSocket server of Effect's platform package refers to it, and boam does not use that.
    treeshake: { moduleSideEffects: (id) => !/node_modules[\\/]ws[\\/]/.test(id) },
    transform: { target: "node20.19", define: { BOAM_VERSION: JSON.stringify(manifest.version) } },
    write: false,
    output: {
      dir: join(root, "packages"),
      chunkFileNames: ({ name }) => {
        // Every package of the base uses the bundler's helpers.
        const owner = name === "rolldown-runtime" ? BASE[0] : BASE.find((each) => each === name)
        return `${isBase && owner ? `${owner}/dist` : folder}/chunk-[name].js`
      },
      codeSplitting: { groups: isBase ? baseGroups : [] },
      minifyInternalExports: false,
      keepNames: true,
      // One wider character would make V8 hold a whole file at two bytes for each.
      charset: "ascii",
      comments: { legal: true, annotation: false, jsdoc: false },
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
  })
  return output
}

async function bundleAll() {
  const others = PACKAGES.filter((name) => !BASE.includes(name))
  const outputs = await Promise.all([
    bundle(entriesOf(BASE), "core/dist", true),
    ...others.map((name) => bundle(entriesOf([name]), `${name}/dist`)),
    ...PROGRAMS.map((path) => bundle([path], posix.dirname(path))),
  ])
  const files = outputs.flat()
  const chunks = files.filter((file) => file.type === "chunk")
  for (const { fileName, imports } of chunks) {
    const hidden = imports.find((id) => id.startsWith("effect/internal/"))
    if (hidden !== undefined)
      throw new Error(`${fileName} would import ${hidden}, which Effect does not export.`)
  }
  return { files, chunks }
}

/** @returns {Promise<string[]>} The folders of the npm packages that have code in a bundle. */
export async function packagesBundledForHost() {
  const folders = (await bundleAll()).chunks
    .flatMap(({ modules }) => Object.entries(modules))
    .filter(([, { renderedLength }]) => renderedLength > 0)
    .flatMap(([id]) => /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? [])
  return [...new Set(folders)]
}

/** Files that would not change are left untouched, since a test may be reading them. */
export async function buildHost() {
  const { files } = await bundleAll()
  for (const file of files) {
    const target = join(root, "packages", file.fileName)
    const text = file.type === "chunk" ? file.code : String(file.source)
    if (existsSync(target) && readFileSync(target, "utf8") === text) continue
    mkdirSync(dirname(target), { recursive: true })
    writeFileSync(target, text)
  }
  for (const name of PACKAGES) {
    for (const path of filesUnder(join(root, "packages", name, "dist"), NOT_OURS).map(
      (each) => `${name}/dist/${each}`,
    ))
      if (/\.js(\.map)?$/.test(path) && !files.some(({ fileName }) => fileName === path))
        rmSync(join(root, "packages", path))
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await buildHost()
