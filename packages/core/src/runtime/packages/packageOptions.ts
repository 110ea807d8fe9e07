// The `packages` option, and its checking.
import { resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { checkKeys, misuse } from "../../shared/check.ts"

/** The installed npm packages that guests may `import` or `require`. */
export interface PackageOptions {
  /** Package names, such as "lodash" or "@scope/name". Their subpaths and dependencies come with them. */
  readonly allow: ReadonlyArray<string>
  /** The folder to resolve them in, as a path or a `file:` URL. Default: the working directory. */
  readonly from?: string | URL | undefined
}

export interface CheckedPackageOptions {
  readonly allow: ReadonlySet<string>
  /** An absolute path. */
  readonly from: string
}

const PACKAGE_NAME = /^(?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*(?=\/|$)/

/** The package that a bare specifier names: "a" of "a/b.js", and "@s/a" of "@s/a/b.js". */
export const packageNameOf = (specifier: string): string | undefined => PACKAGE_NAME.exec(specifier)?.[0]

/** Throws a TypeError that says what is accepted. */
export const checkPackageOptions = (options: PackageOptions): CheckedPackageOptions => {
  checkKeys("packages", options, ["allow", "from"])
  const { allow, from = "." } = options
  if (!Array.isArray(allow)) throw misuse("packages.allow", "a list of package names", allow)
  for (const name of allow) {
    if (typeof name !== "string" || packageNameOf(name) !== name)
      throw misuse("Each of packages.allow", 'a package name such as "lodash" or "@scope/name"', name)
  }
  const isFileUrl = (from instanceof URL || typeof from === "string") && String(from).startsWith("file:")
  if (!isFileUrl && typeof from !== "string") throw misuse("packages.from", "a path or a file: URL", from)
  return { allow: new Set(allow), from: isFileUrl ? fileURLToPath(from) : resolve(String(from)) }
}
