// Packs a release: a package for each engine in native/prebuilt, and boam with those as optional dependencies,
// so that an install downloads only the engine that it can run. It builds nothing.
//
//   node scripts/release.mjs FOLDER
import { execFileSync } from "node:child_process"
import * as fs from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { npm } from "./commands.mjs"
import { root } from "./files.mjs"
import { pack } from "./tarball.mjs"

const manifest = JSON.parse(fs.readFileSync(join(root, "package.json"), "utf8"))

/** The manifest's word for the C library that a platform's name ends in. */
const LIBC = new Map([
  ["gnu", "glibc"],
  ["musl", "musl"],
])

/**
 * @param {string} folder
 * @param {object} fields
 */
const writeManifest = (folder, fields) =>
  fs.writeFileSync(join(folder, "package.json"), `${JSON.stringify(fields, undefined, 2)}\n`)

/**
 * The loader, in packages/core/src/runtime/transport/addon.ts, must find the same name.
 *
 * @param {string} engine The folder of a built engine.
 * @param {string} platform Such as "linux-x64-gnu".
 * @param {string} folder Where the package's files go.
 */
function stageEngine(engine, platform, folder) {
  const [os, cpu, library = ""] = platform.split("-")
  const libc = LIBC.get(library)
  const name = `boam-${platform}`
  fs.mkdirSync(folder)
  for (const file of ["boam.node", os === "win32" ? "boam-child.exe" : "boam-child"]) {
    fs.copyFileSync(join(engine, file), join(folder, file))
    // A workflow's artifact does not keep its files' modes.
    fs.chmodSync(join(folder, file), 0o755)
  }
  for (const file of ["LICENSE", "THIRD_PARTY_NOTICES"]) fs.copyFileSync(join(root, file), join(folder, file))
  const description = `The engine of boam for ${platform}`
  fs.writeFileSync(
    join(folder, "README.md"),
    `# ${name}\n\n${description}. Installing \`boam\` brings it in.\n`,
  )
  const { version, license, engines } = manifest
  writeManifest(folder, {
    name,
    version,
    description,
    license,
    engines,
    os: [os],
    cpu: [cpu],
    libc: libc && [libc],
    // Yarn would otherwise keep it in a zip file, where nothing can be run.
    preferUnplugged: true,
  })
  return name
}

/**
 * @param {string} destination
 * @param {string} [engines] A folder with a built engine for each platform.
 */
export function packRelease(destination, engines = join(root, "native/prebuilt")) {
  const platforms = fs.existsSync(engines) ? fs.readdirSync(engines) : []
  if (platforms.length === 0) throw new Error(`There is no engine in ${engines}. Run npm run build.`)
  fs.mkdirSync(destination, { recursive: true })
  const scratch = fs.mkdtempSync(join(tmpdir(), "boam-release-"))
  try {
    const names = platforms.map((platform) =>
      stageEngine(join(engines, platform), platform, join(scratch, platform)),
    )
    execFileSync("tar", ["-xzf", pack(scratch, false), "-C", scratch, "--exclude", "package/native/prebuilt"])
    writeManifest(join(scratch, "package"), {
      ...manifest,
      // Only a checkout has what `prepare` needs.
      scripts: { "build:native": manifest.scripts["build:native"] },
      optionalDependencies: Object.fromEntries(names.map((name) => [name, manifest.version])),
    })
    for (const folder of [...platforms, "package"])
      npm(["pack", "--loglevel=warn", "--pack-destination", destination], { cwd: join(scratch, folder) })
  } finally {
    fs.rmSync(scratch, { recursive: true })
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  if (process.argv.length !== 3) {
    console.error("Give the folder for the tarballs: node scripts/release.mjs FOLDER")
    process.exit(2)
  }
  packRelease(resolve(process.argv[2] ?? ""))
}
