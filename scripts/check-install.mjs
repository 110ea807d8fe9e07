// Installs boam into an empty project outside the checkout, as a user would, and tries it there.
//
//   node scripts/check-install.mjs [tarball|git] [--node PATH] [--ignore-scripts] [--file TARBALL]
//
//   tarball           installs what `npm pack` gives, with no cargo on the PATH
//   git               installs the last commit from a git+file:// URL, which builds the engine anew
//   --node            another Node executable to run the checks on, besides this one
//   --ignore-scripts  packs the build that is there, without building
//   --file            checks this tarball instead of packing one
import assert from "node:assert/strict"
import { spawnSync } from "node:child_process"
import * as fs from "node:fs"
import { tmpdir } from "node:os"
import { delimiter, join, resolve } from "node:path"
import { pathToFileURL } from "node:url"
import { parseArgs } from "node:util"
import { npm, run } from "./commands.mjs"
import { root } from "./files.mjs"
import { checkTarball, pack } from "./tarball.mjs"

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    node: { type: "string", multiple: true, default: [] },
    "ignore-scripts": { type: "boolean", default: false },
    file: { type: "string" },
  },
})
const routes = positionals.length > 0 ? positionals : ["tarball", "git"]
if (routes.some((route) => route !== "tarball" && route !== "git")) {
  console.error(`Expected "tarball" or "git", but got: ${routes.join(" ")}`)
  process.exit(2)
}

const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "boam-install-")))
process.on("exit", (code) => {
  if (code === 0) fs.rmSync(scratch, { recursive: true })
  else console.error(`The projects are left in ${scratch}.`)
})

// A user's shell has neither the checkout's programs, nor its engine, nor the settings of an npm script.
const userEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(BOAM_|npm_config_local_prefix$)/.test(name)),
  ),
  PATH: (process.env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => !folder.includes("node_modules/.bin"))
    .join(delimiter),
}

/** Each folder that has cargo is replaced by links to its other programs, since it may be /usr/bin. */
const pathWithoutCargo = userEnv.PATH.split(delimiter)
  .map((folder) => {
    if (!fs.existsSync(join(folder, "cargo"))) return folder
    const links = fs.mkdtempSync(join(scratch, "bin-"))
    for (const name of fs.readdirSync(folder))
      if (name !== "cargo") fs.symlinkSync(resolve(folder, name), join(links, name))
    return links
  })
  .join(delimiter)

/** @param {string} [node] The executable that `node` is to mean. */
const withoutCargo = (node = process.execPath) => {
  const links = fs.mkdtempSync(join(scratch, "bin-"))
  fs.symlinkSync(node, join(links, "node"))
  return { ...userEnv, PATH: links + delimiter + pathWithoutCargo }
}

/**
 * @param {string} cwd
 * @param {NodeJS.ProcessEnv} env
 * @param {string} program
 * @param {readonly string[]} args
 */
function capture(cwd, env, program, args) {
  const { status, error, stdout, stderr } = spawnSync(program, args, {
    cwd,
    env,
    encoding: "utf8",
    timeout: 300_000,
  })
  if (error !== undefined) throw error
  return { status, output: stdout + stderr }
}

/**
 * @param {string} project
 * @param {string} spec
 * @param {NodeJS.ProcessEnv} env
 */
function install(project, spec, env) {
  fs.mkdirSync(join(project, "guests"), { recursive: true })
  fs.writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, type: "module" }))
  const { dependencies, devDependencies } = JSON.parse(fs.readFileSync(join(root, "package.json"), "utf8"))
  const extras = ["@effect/platform-node", "@types/node", "tsx", "typescript", "zod"].map(
    (name) => `${name}@${dependencies[name] ?? devDependencies[name]}`,
  )
  npm(["install", "--no-audit", "--no-fund", "--loglevel=error", spec, ...extras], { cwd: project, env })

  const job = fs.readFileSync(join(root, "examples/supervised.ts"), "utf8")
  const inProcess = job.replace('name: "rules",', '$& isolation: "process",')
  assert.notEqual(inProcess, job, "examples/supervised.ts no longer has a runtime named rules.")
  fs.writeFileSync(join(project, "thread.ts"), job)
  fs.writeFileSync(join(project, "process.ts"), inProcess)
  fs.copyFileSync(join(root, "examples/guests/pricing.js"), join(project, "guests/pricing.js"))
  fs.copyFileSync(join(root, "test/project/user/smoke.ts"), join(project, "smoke.ts"))
}

/** @param {string} project */
function checkTypes(project) {
  const { packages } = JSON.parse(fs.readFileSync(join(project, "package-lock.json"), "utf8"))
  const copies = Object.keys(packages).filter((path) => path.endsWith("node_modules/effect"))
  assert.deepEqual(copies, ["node_modules/effect"], "There must be one copy of effect.")

  // With skipLibCheck, an import that fails inside a declaration file would become `any` without a word.
  const compilerOptions = {
    module: "nodenext",
    strict: true,
    noEmit: true,
    types: ["node"],
    skipLibCheck: false,
  }
  fs.writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.ts"] }))
  run(join(project, "node_modules/.bin/tsc"), [], { cwd: project })
}

/**
 * @param {string} project
 * @param {string} node
 */
function checkRuns(project, node) {
  const env = withoutCargo(node)
  run(node, ["--import", "tsx", "smoke.ts"], { cwd: project, env, timeout: 300_000 })
  for (const job of ["thread.ts", "process.ts"]) {
    const { status, output } = capture(project, env, node, ["--import", "tsx", job])
    assert.equal(status, 0, output)
    const quotes = [
      "acme pays 18.90",
      "globex pays 21.00",
      "initech gets no quote: LimitExceeded",
      "acme pays 18.90",
    ]
    assert.deepEqual(output.match(/\w+ (pays|gets no quote:) \S+/g), quotes, output)
  }
  const vitest = join(root, "node_modules/vitest/vitest.mjs")
  run(node, [vitest, "run", "test/cli/"], {
    env: { ...env, BOAM_BIN: join(project, "node_modules/.bin/boam") },
  })
}

/**
 * Goes through a build from source in the installed copy, short of compiling.
 *
 * @param {string} project
 */
function checkSources(project) {
  const args = ["run", "build:native", "--prefix", "node_modules/boam"]
  const { status, output } = capture(project, withoutCargo(), "npm", args)
  assert.notEqual(status, 0, output)
  assert.match(output, /Install Rust/)

  const installed = join(project, "node_modules/boam")
  run(process.execPath, ["scripts/vendor.mjs"], { cwd: installed })
  run("cargo", ["metadata", "--locked", "--format-version=1"], {
    cwd: join(installed, "native"),
    stdio: ["ignore", "ignore", 2],
  })
}

for (const route of routes) {
  const project = join(scratch, route)
  if (route === "tarball") {
    const tarball = values.file ? resolve(values.file) : pack(scratch, !values["ignore-scripts"])
    await checkTarball(tarball)
    install(project, tarball, withoutCargo())
  } else {
    console.error("Installing from git, which builds the engine and shows no progress.")
    install(project, `git+${pathToFileURL(resolve(root)).href}`, userEnv)
  }
  checkTypes(project)
  checkSources(project)
  for (const node of [process.execPath, ...values.node]) checkRuns(project, resolve(node))
  console.log(`The ${route} install works.`)
}
