// Bundles the JavaScript that runs inside the guest, from packages/js-shim/guest to packages/js-shim/dist.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { basename, join } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"
import { root } from "./files.mjs"

const guest = join(root, "packages/js-shim/guest")
const dist = join(root, "packages/js-shim/dist")

// Names that no bundled code uses, so that a search of the output finds exactly our uses of them.
const HOST = "$host"
const RESULT = "$result"

/** The globals of a bare context that a guest can replace. */
const BUILT_INS = `AggregateError Array ArrayBuffer BigInt BigInt64Array BigUint64Array Boolean DataView Date
  Error EvalError FinalizationRegistry Float16Array Float32Array Float64Array Function Int16Array Int32Array
  Int8Array Intl JSON Map Math Number Object Promise Proxy RangeError ReferenceError Reflect RegExp Set
  SharedArrayBuffer String Symbol SyntaxError TypeError URIError Uint16Array Uint32Array Uint8Array
  Uint8ClampedArray WeakMap WeakRef WeakSet decodeURI decodeURIComponent encodeURI encodeURIComponent
  globalThis isFinite isNaN parseFloat parseInt`.split(/\s+/)

/**
 * A package names globals such as `URL`, which a guest may have replaced. If guest/packageGlobals has a file
 * of the package's name, the package gets that file's exports instead.
 *
 * @type {import("esbuild").Plugin}
 */
const packageGlobals = {
  name: "package-globals",
  setup(bundler) {
    bundler.onLoad({ filter: /node_modules.*\.m?js$/ }, async ({ path }) => {
      const name = /.*node_modules[\\/]([^\\/]+)/.exec(path)?.[1]
      const file = join(guest, "packageGlobals", `${name}.ts`)
      if (!existsSync(file)) return undefined
      const { metafile } = await build({ entryPoints: [file], format: "esm", metafile: true, write: false })
      const names = Object.values(metafile.outputs).flatMap(({ exports }) => exports)
      return {
        contents: `import { ${names.join()} } from ${JSON.stringify(file)};${readFileSync(path, "utf8")}`,
      }
    })
  },
}

/**
 * Bundles one file into statements that leave its default export in `RESULT`.
 *
 * @param {string} file
 * @returns {Promise<{ code: string, inputs: string[] }>}
 */
async function bundle(file) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: `import value from ${JSON.stringify(file)}; ${RESULT} = value`, resolveDir: guest },
    absWorkingDir: root,
    bundle: true,
    minify: true,
    format: "esm",
    platform: "neutral",
    mainFields: ["module", "main"],
    target: "es2023",
    // Bundled packages import these.
    alias: { "node:path": "path-browserify", "node:querystring": "unenv/node/querystring" },
    define: { host: HOST },
    plugins: [packageGlobals],
    legalComments: "none",
    metafile: true,
    write: false,
  })
  return { code: outputFiles.map(({ text }) => text.trim()).join(""), inputs: Object.keys(metafile.inputs) }
}

/**
 * A unit is a function of `host`. It is strict, so that `caller` and `arguments` reveal nothing. It loads
 * late, when the guest may have its own `Map` or `Date`, so it takes the built-ins it names from the engine.
 *
 * @param {string} code
 * @param {string} file
 * @returns {string}
 */
function asUnit(code, file) {
  const leak = /.{0,40}\$host(?!\.\w+\().{0,40}/.exec(code)
  if (leak) {
    throw new Error(
      `${file} uses host other than as host.method(...), which could hand it to guest code: ${leak[0]}`,
    )
  }
  const used = BUILT_INS.filter((name) => new RegExp(`\\b${name}\\b`).test(code))
  const variables = [RESULT, ...used.map((name) => `${name}=${HOST}.builtin("${name}")`)]
  return `(function(${HOST}){"use strict";var ${variables.join()};${code}return ${RESULT}})`
}

/**
 * A prelude is an expression whose value is a function; the host appends the arguments.
 *
 * @param {string} code
 * @returns {string}
 */
function asPrelude(code) {
  return `(()=>{"use strict";var ${RESULT};${code}return ${RESULT}})()`
}

/** Each folder of guest code, with the way to wrap a bundle of one of its files. */
const FOLDERS = { units: asUnit, preludes: asPrelude }

/** @param {string} folder */
const entriesOf = (folder) => readdirSync(join(guest, folder)).filter((file) => file.endsWith(".ts"))

/** @returns {Promise<string[]>} The folders of the npm packages that are bundled into guest code. */
export async function bundledPackages() {
  const files = Object.keys(FOLDERS).flatMap((folder) =>
    entriesOf(folder).map((file) => join(guest, folder, file)),
  )
  const inputs = (await Promise.all(files.map(bundle))).flatMap((bundled) => bundled.inputs)
  const folders = inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? [])
  return [...new Set(folders)].map((folder) => join(root, folder))
}

/**
 * Builds every unit and prelude. Files that would not change are left untouched.
 *
 * @returns {Promise<string[]>} The files written or removed, relative to packages/js-shim/dist.
 */
export async function buildGuest() {
  /** @type {Map<string, string>} */
  const outputs = new Map()
  /** @type {string[]} */
  const changed = []
  for (const [folder, wrap] of Object.entries(FOLDERS)) {
    mkdirSync(join(dist, folder), { recursive: true })
    await Promise.all(
      entriesOf(folder).map(async (file) => {
        const bundled = await bundle(join(guest, folder, file))
        outputs.set(`${folder}/${basename(file, ".ts")}.js`, wrap(bundled.code, `${folder}/${file}`))
      }),
    )
    for (const path of readdirSync(join(dist, folder)).map((file) => `${folder}/${file}`)) {
      if (outputs.has(path)) continue
      rmSync(join(dist, path))
      changed.push(path)
    }
  }
  for (const [path, text] of outputs) {
    const target = join(dist, path)
    if (existsSync(target) && readFileSync(target, "utf8") === text) continue
    writeFileSync(target, text)
    changed.push(path)
  }
  return changed.toSorted()
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const changed = await buildGuest()
  console.log(changed.length === 0 ? "The guest code is up to date." : `Built ${changed.join(", ")}`)
}
