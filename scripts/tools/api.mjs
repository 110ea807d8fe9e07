// Writes the API report in api/: every export, and every declaration that an export refers to.
// It fails if an export has no doc comment.
//
//   node scripts/tools/api.mjs [--check]
import { format } from "oxfmt"
import { writeOrCheck } from "../generated.mjs"
import { flatten, nameOf, print, surface } from "./surface.mjs"

/** Words that can name an export, but not a declaration. */
const RESERVED = /^(await|catch|delete|finally|for|in|new|null|return|throw|try|void|with|yield)$/

/**
 * @param {readonly import("./surface.mjs").Export[]} exports
 * @param {Set<import("typescript").Symbol>} hidden
 * @returns {string[]}
 */
function statements(exports, hidden) {
  return exports.flatMap(({ name, symbol, typeOnly, members }) => {
    const namespace = members
      ? [`export namespace ${name} {\n${statements(members, hidden).join("\n")}\n}\n`]
      : []
    if (!typeOnly && !RESERVED.test(name))
      return [...print(symbol, name, hidden).map((text) => `export ${text}`), ...namespace]
    const clause = `export ${typeOnly ? "type " : ""}{ ${name}_ as ${name} }`
    return [...print(symbol, `${name}_`, hidden), clause, ...namespace]
  })
}

/** @param {readonly string[]} lines */
async function codeBlock(lines) {
  const { code, errors } = await format("api.d.ts", lines.join("\n"), { semi: false, printWidth: 110 })
  if (errors.length > 0) throw new Error(`The report does not parse: ${JSON.stringify(errors)}`)
  return `\`\`\`ts\n${code}\`\`\`\n`
}

for (const { name, exports } of surface) {
  /** @type {Set<import("typescript").Symbol>} */
  const hidden = new Set()
  const sections = [
    `# ${name}\n`,
    "Written by `npm run api`.\n",
    await codeBlock(statements(exports, hidden)),
  ]
  /** @type {Map<string, string[]>} */
  const reachable = new Map()
  // The set grows during the loop, until nothing new is referred to.
  for (const symbol of hidden) reachable.set(nameOf(symbol), print(symbol, nameOf(symbol), hidden))
  if (reachable.size > 0) {
    const lines = [...reachable.keys()].toSorted().flatMap((key) => reachable.get(key) ?? [])
    sections.push("## Referred to, but not exported\n", await codeBlock(lines))
  }
  writeOrCheck(`api/${name.replace("/", "-")}.md`, sections.join("\n"), "npm run api")

  for (const { path } of flatten(exports).filter((each) => !each.documented)) {
    console.error(`${name} exports ${path} without a doc comment.`)
    process.exitCode = 1
  }
}
