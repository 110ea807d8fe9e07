// Installs the packages of scripts/tools, unless they are current. They stand apart from the project's own,
// because they need the compiler API of TypeScript 6, which TypeScript 7 does not have.
import { copyFileSync, existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { npm } from "./commands.mjs"
import { root } from "./files.mjs"

const tools = join(root, "scripts/tools")
const wanted = join(tools, "package-lock.json")
const installed = join(tools, "node_modules/.installed-lock.json")

if (!existsSync(installed) || !readFileSync(installed).equals(readFileSync(wanted))) {
  npm(["ci", "--ignore-scripts", "--include=dev", "--no-audit", "--no-fund"], { cwd: tools })
  copyFileSync(wanted, installed)
}
