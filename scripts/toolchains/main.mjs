// Tries the tarball under other tool chains, each in a new project. It packs the build that is there.
// It downloads those tools, which is too slow for CI.
//
//   node scripts/toolchains/main.mjs [NAME...] [--file TARBALL] [--release FOLDER]
//
//   --file     checks this tarball instead of packing one
//   --release  has `release` check the tarballs in this folder instead of packing its own
import * as fs from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import { parseArgs } from "node:util"
import { pack } from "../tarball.mjs"
import { esbuild, vite, webpack } from "./bundlers.mjs"
import { jest, nest } from "./commonjs.mjs"
import { npm, pnpm, yarn, zod3 } from "./installers.mjs"
import { next } from "./next.mjs"
import { Project } from "./project.mjs"
import { release } from "./release.mjs"
import { bun, deno } from "./runtimes.mjs"

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { file: { type: "string" }, release: { type: "string" } },
})

/** @type {Record<string, (project: Project) => Promise<void>>} */
const CHECKS = {
  npm,
  zod3,
  yarn,
  pnpm,
  release: (project) => release(project, values.release && resolve(values.release)),
  esbuild,
  webpack,
  vite,
  next,
  nest,
  jest,
  bun,
  deno,
}

const unknown = positionals.filter((name) => !Object.hasOwn(CHECKS, name))
if (unknown.length > 0) {
  console.error(`Expected some of ${Object.keys(CHECKS).join(", ")}, but got: ${unknown.join(" ")}`)
  process.exit(2)
}

const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "boam-toolchains-")))
const tarball = values.file ? resolve(values.file) : pack(scratch, false)

for (const [name, check] of Object.entries(CHECKS)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue
  // A check may put files beside its project, where no node_modules is above them.
  const folder = join(scratch, name)
  try {
    await check(new Project(join(folder, "project"), tarball))
    fs.rmSync(folder, { recursive: true })
    console.log(`ok    ${name}`)
  } catch (error) {
    console.log(`FAIL  ${name}, left in ${folder}\n${error instanceof Error ? error.stack : String(error)}`)
    process.exitCode = 1
  }
}
if (!process.exitCode) fs.rmSync(scratch, { recursive: true })
