// Finds the folder that boam is installed in. The engine, the guest code and the helper programs are read from there,
// also when a bundler has moved this module into an application's own file.
import { existsSync, readFileSync, realpathSync } from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"

/** scripts/build-host.mjs puts in the manifest's version. */
declare const BOAM_VERSION: string

export const VERSION: string = BOAM_VERSION

export interface Installation {
  readonly root: string
  /** Resolves as boam's own files do. A bundler does not see these requests, and so leaves them alone. */
  readonly require: NodeJS.Require
  /** The packages that have the engine for one platform each. Only a release has any. */
  readonly enginePackages: ReadonlyArray<string>
}

interface Manifest {
  readonly version: string
  readonly optionalDependencies?: Readonly<Record<string, string>>
}

const requireFrom = (file: string): NodeJS.Require =>
  process.getBuiltinModule("node:module").createRequire(file)

/** Where this code may be. A CommonJS bundle has no `import.meta.url`, and webpack's is from the machine that built it. */
const PLACES: ReadonlyArray<() => string> = [
  () => fileURLToPath(import.meta.url),
  () => __filename,
  () => realpathSync(process.argv[1] ?? ""),
]

const findManifest = (): string | undefined => {
  for (const place of PLACES) {
    try {
      // A package can resolve its own name.
      return requireFrom(place()).resolve("boam/package.json")
    } catch {
      // The next place may do.
    }
  }
  return undefined
}

const NEXT = `In next.config, set outputFileTracingIncludes: { "/**": ["./node_modules/{boam,boam-*,@swc/wasm-typescript}/**"] }.`

/** Next.js's standalone server sets this variable. */
const fixOr = (otherwise: string): string => (process.env.__NEXT_PRIVATE_STANDALONE_CONFIG ? NEXT : otherwise)

const locate = (): Installation => {
  const file = findManifest()
  if (file === undefined) {
    const fix = fixOr("Install boam in a node_modules folder beside or above the bundle.")
    throw new Error(`boam is bundled, and its package, which has the engine, was not deployed. ${fix}`)
  }
  const root = dirname(file)
  const { version, optionalDependencies = {} }: Manifest = JSON.parse(readFileSync(file, "utf8"))
  if (version !== VERSION)
    throw new Error(`The bundle has boam ${VERSION}, but ${root} is ${version}. Install the same version.`)
  // No module imports the guest code, so a tool that copies only what is imported leaves it out.
  if (!existsSync(join(root, "packages/js-shim/dist/units/console.js"))) {
    const fix = fixOr("Deploy the whole package.")
    throw new Error(`Only a part of boam's package is in ${root}. ${fix}`)
  }
  return { root, require: requireFrom(file), enginePackages: Object.keys(optionalDependencies) }
}

let found: Installation | undefined

/** Throws an Error whose message has the fix. */
export const installation = (): Installation => (found ??= locate())

/** The absolute path of a file, given its path in boam's package. */
export const installedFile = (path: string): string => join(installation().root, path)
