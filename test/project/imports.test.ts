// Imports point one way. Type-only and dynamic imports count too.
import { execFile } from "node:child_process"
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { isBuiltin } from "node:module"
import { tmpdir } from "node:os"
import { join, posix, sep } from "node:path"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { expect, onTestFinished, test } from "vitest"

const root = fileURLToPath(new URL("../..", import.meta.url))
const read = (path) => readFileSync(join(root, path), "utf8")
const manifest = JSON.parse(read("package.json"))

/** Examples in comments are not imports. */
const withoutComments = (code) => code.replace(/^\s*(\/\/|\/?\*).*$/gm, "")
const specifiersIn = (code: string) =>
  [...code.matchAll(/(?:^import |^(?:import|export|\}).* from |\bimport\(\s*)"([^"]+)"/gm)].map(
    ([, specifier]) => specifier,
  )

const sources = new Map(
  readdirSync(join(root, "packages"), { recursive: true, encoding: "utf8" })
    .map((path) => path.replaceAll(sep, "/"))
    .filter((path) => /^[^/]+\/(src|guest)\/.*\.ts$/.test(path))
    .map((path) => [path, withoutComments(read(`packages/${path}`))]),
)

/** `to` is a path under packages/ for a relative import, and otherwise the specifier. */
const imports = [...sources].flatMap(([from, code]) =>
  specifiersIn(code).map((specifier) => ({
    from,
    to: specifier.startsWith(".") ? posix.join(posix.dirname(from), specifier) : specifier,
    relative: specifier.startsWith("."),
  })),
)

const packageOf = (path) => path.split("/", path.startsWith("@") ? 2 : 1).join("/")
const breaches = (isBreach) => imports.filter(isBreach).map(({ from, to }) => `${from} imports ${to}`)

const mayImport = {
  "js-shim": [],
  dispatcher: ["effect", "zod"],
  core: [
    "#dispatcher",
    "#js-shim",
    "effect",
    "@jridgewell/sourcemap-codec",
    "@jridgewell/trace-mapping",
    "enhanced-resolve",
    "@swc/wasm-typescript",
  ],
  cli: ["#core", "#dispatcher", "#js-shim", "effect", "@effect/platform-node", "@swc/wasm-typescript"],
  tools: ["#core", "#dispatcher", "effect", "zod", "@cfworker/json-schema"],
  cluster: ["#core", "#dispatcher", "#js-shim", "effect", "@effect/platform-node", "@effect/sql-pg"],
}

test("the scan finds static, type-only and dynamic imports, and each relative one names a source", () => {
  expect(breaches(() => true)).toEqual(
    expect.arrayContaining([
      "core/src/index.ts imports core/src/runtime/errors.ts",
      "core/src/otp/supervisor/childSpec.ts imports core/src/process/types.ts",
      "cluster/src/Cluster.ts imports @effect/sql-pg/PgClient",
    ]),
  )
  expect(breaches(({ to, relative }) => relative && !sources.has(to))).toEqual([])
})

/** Each cycle that a depth-first search of `edges` closes, as its files. */
const cyclesIn = (edges) => {
  const [cycles, finished] = [[] as Array<string>, new Set()]
  const visit = (path) => {
    const file = path.at(-1)
    if (path.indexOf(file) < path.length - 1) cycles.push(path.slice(path.indexOf(file)).join(" > "))
    else if (!finished.has(file)) {
      for (const { from, to } of edges) if (from === file) visit([...path, to])
      finished.add(file)
    }
  }
  for (const { from } of edges) visit([from])
  return cycles
}

test("no files import each other, even through others and even for types", () => {
  const edges = imports.filter(({ relative }) => relative)
  expect(cyclesIn(edges)).toEqual([])
  const closing = { from: "core/src/runtime/errors.ts", to: "core/src/index.ts" }
  expect(cyclesIn([...edges, closing])).not.toEqual([])
})

test("a package imports only the packages below it, and its own libraries", () => {
  // Guest code is bundled by the build, so it may use what only the build has.
  const librariesFor = (from) =>
    from.startsWith("js-shim/guest/") ? Object.keys(manifest.devDependencies) : mayImport[packageOf(from)]
  const allowed = ({ from, to, relative }) =>
    relative
      ? packageOf(to) === packageOf(from)
      : (to.startsWith("node:") && isBuiltin(to)) || librariesFor(from).includes(packageOf(to))
  expect(breaches((each) => !allowed(each))).toEqual([])
})

test("the build imports only libraries that are installed with boam, or are peers", () => {
  const declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })
  const libraries = readdirSync(join(root, "packages"), { recursive: true, encoding: "utf8" })
    .filter((path) => /^[^/]+\/dist\/.*\.(js|d\.ts)$/.test(path.replaceAll(sep, "/")))
    .flatMap((path) => specifiersIn(withoutComments(read(`packages/${path}`))))
    .filter((specifier) => !/^[.#]/.test(specifier) && !isBuiltin(specifier))
    .map(packageOf)
  // Only the scripts that build the engine use `diff`.
  expect(new Set([...libraries, "diff"])).toEqual(new Set(declared))
})

test("inside core, process is below otp, otp below runtime, and runtime below Boam", () => {
  const layers = ["shared", "process", "otp", "runtime", "Boam.ts", "index.ts", "internal.ts"]
  const layerOf = (path) => layers.indexOf(path.split("/")[2])
  const upward = ({ from, to }) => layerOf(to) < 0 || layerOf(to) > layerOf(from)
  expect(breaches((each) => each.relative && packageOf(each.from) === "core" && upward(each))).toEqual([])
  expect(breaches(({ from, to }) => /^core\/src\/(process|otp)\//.test(from) && to.startsWith("#"))).toEqual(
    [],
  )
})

test("code that runs in a guest or in the observer's page imports nothing of Node", () => {
  const elsewhere = /^(js-shim\/guest|cli\/src\/observer\/page)\//
  expect(breaches(({ from, to }) => elsewhere.test(from) && to.startsWith("node:"))).toEqual([])
})

test("Effect is imported by subpath, since its root is slow to load", () => {
  expect(breaches(({ to }) => /^(effect|@effect\/[^/]+)$/.test(to))).toEqual([])
})

test("one module loads the addon, and only the transports use it", () => {
  const loaders = [...sources].filter(([, code]) => /\.node["'`]|\bdlopen\b/.test(code)).map(([path]) => path)
  expect(loaders).toEqual(["core/src/runtime/transport/addon.ts"])
  expect(
    breaches(({ from, to }) => to === loaders[0] && !from.startsWith("core/src/runtime/transport/")),
  ).toEqual([])
})

/** The URLs of the modules that Node loads to import an entry point, with no addon to be found. */
const loadedBy = async (entry) => {
  const hooks = new URL("log-modules.mjs", import.meta.url).href
  const program = `import { register } from "node:module"; register(${JSON.stringify(hooks)}); await import("${entry}")`
  const folder = mkdtempSync(join(tmpdir(), "boam-imports-"))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const log = join(folder, "modules")
  await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", program], {
    cwd: root,
    env: { ...process.env, BOAM_NATIVE_DIR: folder, MODULE_LOG: log },
  })
  return readFileSync(log, "utf8").trim().split("\n")
}

test.each([
  [
    "boam",
    /\/@effect\/platform-node|\/effect\/dist\/(index|Stream|Channel|Schema)\.js|\/packages\/(cli|cluster)\//,
  ],
  ["boam/dispatcher", /\/@effect\/|\/effect\/dist\/index\.js|\/packages\/core\//],
  ["boam/js-shim", /\/node_modules\//],
])("%s loads without the addon, and loads nothing that matches %s", async (entry, unwanted) => {
  const loaded = await loadedBy(entry)
  expect(loaded[0]).toMatch(/\/dist\/index\.js$/)
  expect(loaded.filter((url) => unwanted.test(url))).toEqual([])
})

test("importing boam loads a few files of its own, not one for each source", async () => {
  const own = (await loadedBy("boam")).filter((url) => url.includes("/packages/"))
  expect(own.length).toBeLessThanOrEqual(5)
})
