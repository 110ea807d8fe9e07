// Type-checks every `ts` block of the README, of docs/ and of the source's `@example` comments, and runs those not
// marked `ts no-run`. It needs a build.
//
//   node scripts/check-docs.mjs [page.md | source.ts ...]
import { spawnSync } from "node:child_process"
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { marked } from "marked"
import { filesUnder, root } from "./files.mjs"
import { runPrograms } from "./programs.mjs"

/**
 * The `@example` parts of a source's doc comments as Markdown, each on the lines that it has in the source.
 *
 * @param {string} source
 */
function examplesIn(source) {
  let inExample = false
  const lines = source.split("\n").map((line) => {
    if (/^\s*(\* @|\*\/)/.test(line)) inExample = line.includes("@example")
    else if (inExample) return line.replace(/^\s*\* ?/, "")
    return ""
  })
  return lines.join("\n")
}

/**
 * @param {string} page
 * @returns {{ page: string, line: number, code: string, runs: boolean }[]} `line` is that of the opening fence.
 */
function blocksOf(page) {
  const content = readFileSync(join(root, page), "utf8")
  const text = page.endsWith(".ts") ? examplesIn(content) : content
  const fences = [...text.matchAll(/^[\s>]*?(?:```|~~~)+ *(?:ts|typescript)\b/gim)]
  /** @type {ReturnType<typeof blocksOf>} */
  const blocks = []
  void marked.walkTokens(marked.lexer(text), (token) => {
    if (token.type !== "code" || !/^(ts|typescript)\b/i.test(token.lang ?? "")) return
    const fence = fences[blocks.length]
    const line = text.slice(0, fence ? fence.index + fence[0].length : 0).split("\n").length
    if (token.lang !== "ts" && token.lang !== "ts no-run")
      throw new Error(`${page}:${line} is marked "${token.lang}". Mark it "ts", or "ts no-run".`)
    blocks.push({ page, line, code: token.text, runs: token.lang === "ts" })
  })
  return blocks
}

const manual = filesUnder(join(root, "docs"), ["api"]).filter((path) => path.endsWith(".md"))
const sources = filesUnder(join(root, "packages"), ["dist"]).filter((path) => path.endsWith(".ts"))
const named = process.argv.slice(2)
const pages =
  named.length > 0
    ? named
    : ["README.md", ...manual.map((path) => `docs/${path}`), ...sources.map((path) => `packages/${path}`)]
const blocks = pages.flatMap(blocksOf)

// Inside the checkout, "boam" resolves to the package itself.
mkdirSync(join(root, ".cache"), { recursive: true })
const folder = mkdtempSync(join(root, ".cache/docs-"))
try {
  const programs = blocks.map(({ page, line, code, runs }, index) => {
    const file = join(folder, `${index}.ts`)
    // The blank lines make the line numbers in errors those of the page.
    writeFileSync(file, `${"\n".repeat(line)}${code}\n`)
    return { name: `${page}:${line}`, file, runs }
  })
  const config = { extends: "../../examples/tsconfig.json", include: ["*.ts"] }
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config))
  const compiler = join(root, "node_modules/typescript/bin/tsc")
  const types = spawnSync(process.execPath, [compiler, "--pretty", "false"], {
    cwd: folder,
    encoding: "utf8",
  })
  if (types.status === 0) console.log(`${blocks.length} blocks type-check.`)
  else {
    console.error(types.stdout.replace(/^(\d+)\.ts/gm, (_, index) => `${blocks[index]?.page}`) + types.stderr)
    process.exitCode = 1
  }
  await runPrograms(programs.filter(({ runs }) => runs))
} finally {
  rmSync(folder, { recursive: true })
}
