// The entry points, as the built declarations that a user's compiler reads.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { root } from "../files.mjs"

/** @type {{ name: string, exports: Record<string, string> }} */
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))

export const entries = Object.entries(manifest.exports)
  .filter(([, target]) => target.endsWith(".js"))
  .map(([subpath, target]) => ({
    name: manifest.name + subpath.slice(1),
    file: join(root, target.replace(/\.js$/, ".d.ts")),
  }))

/** As they are written in a tsconfig.json. */
export const compilerOptions = { module: "nodenext", strict: true, skipLibCheck: true, types: ["node"] }

/**
 * The doc comment that opens a module. It is read from the source, because tsc drops it from the declarations
 * along with an import that they do not need.
 *
 * @param {string} declarations The path of the module's .d.ts file.
 * @returns {string | undefined}
 */
export function moduleComment(declarations) {
  const source = declarations.replace(/^(.*)\/dist\/(.*)\.d\.ts$/, "$1/src/$2.ts")
  // A comment that a declaration follows directly belongs to that declaration.
  const opening = /^\/\*\*((?:(?!\*\/)[^])*)\*\/\n(?:\n|\/\*\*|import |export (?:type )?[*{])/
  return opening
    .exec(readFileSync(source, "utf8"))?.[1]
    ?.replace(/^ \* ?/gm, "")
    .trim()
}
