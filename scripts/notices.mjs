// Writes THIRD_PARTY_NOTICES: the licences of what is linked into the binaries, on any platform of a release,
// and of what is bundled into JavaScript. It needs native/vendor, which a build fills.
//
//   node scripts/notices.mjs [--check]
import { execFileSync } from "node:child_process"
import { readdirSync, readFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { bundledPackages } from "./build-guest.mjs"
import { packagesBundledForHost } from "./build-host.mjs"
import { root } from "./files.mjs"
import { writeOrCheck } from "./generated.mjs"

const TARGETS = [
  "aarch64-apple-darwin",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "x86_64-pc-windows-msvc",
  "x86_64-unknown-linux-gnu",
  "x86_64-unknown-linux-musl",
]

/**
 * @typedef {object} Crate
 * @property {string} id
 * @property {string} name
 * @property {string} version
 * @property {string | null} license
 * @property {string | null} source Null for a local crate.
 * @property {string[]} authors
 * @property {string} manifest_path
 * @property {{ kind: string[] }[]} targets
 *
 * @typedef {{ id: string, deps: { pkg: string, dep_kinds: { kind: string | null }[] }[] }} Dependencies
 */

/** @returns {Crate[]} Without our own crates, and without those that only run during the build. */
function linkedCrates() {
  const args = ["metadata", "--locked", "--format-version=1", ...TARGETS.map((t) => `--filter-platform=${t}`)]
  /** @type {{ packages: Crate[], workspace_members: string[], resolve: { nodes: Dependencies[] } }} */
  const {
    packages: all,
    workspace_members,
    resolve,
  } = JSON.parse(
    execFileSync("cargo", args, { cwd: join(root, "native"), encoding: "utf8", maxBuffer: 2 ** 28 }),
  )
  const macros = all.filter(({ targets }) => targets.some(({ kind }) => kind.includes("proc-macro")))
  const linked = new Set(workspace_members)
  for (const id of linked) {
    for (const { pkg, dep_kinds } of resolve.nodes.find((node) => node.id === id)?.deps ?? [])
      if (dep_kinds.some(({ kind }) => kind === null) && !macros.some((each) => each.id === pkg))
        linked.add(pkg)
  }
  return all
    .filter(({ id }) => linked.has(id) && !workspace_members.includes(id))
    .toSorted((a, b) => (label(a) < label(b) ? -1 : 1))
}

/** @param {{ name: string, version: string }} library */
const label = ({ name, version }) => `${name} ${version}`

/** @param {string} file */
const read = (file) =>
  readFileSync(file, "utf8")
    .replace(/[ \t\r]+$/gm, "")
    .replace(/^\n+|\n+$/g, "")

/** @param {string} holder */
const mit = (holder) =>
  read(join(root, "LICENSE")).replace(/^Copyright .*$/m, () => `Copyright (c) ${holder}`)

/** @param {string} folder */
const licenceFilesIn = (folder) =>
  readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))

/**
 * @param {Crate} crate
 * @returns {string[]} Where a crate offers a choice that includes MIT, only that licence.
 */
function licencesOf(crate) {
  const folder = dirname(crate.manifest_path)
  const offersMit = /\bMIT\b/.test(crate.license ?? "") && !crate.license?.includes(" AND ")
  const files = licenceFilesIn(folder)
  const chosen = offersMit ? files.filter((file) => /mit/i.test(file)) : []
  if (files.length > 0)
    return (chosen.length > 0 ? chosen : files).toSorted().map((file) => read(join(folder, file)))
  if (!offersMit) throw new Error(`${label(crate)} (${crate.license}) has no licence file to quote.`)
  return [
    mit(crate.authors.map((author) => author.replace(/ <.*>/, "")).join(", ") || `the ${crate.name} authors`),
  ]
}

const crates = linkedCrates()

const packages = [...(await bundledPackages()), ...(await packagesBundledForHost())]
  .map((folder) => {
    /** @type {{ name: string, version: string, license?: string }} */
    const manifest = JSON.parse(read(join(folder, "package.json")))
    const texts = licenceFilesIn(folder)
      .toSorted()
      .map((file) => read(join(folder, file)))
    if (texts.length === 0)
      throw new Error(`${label(manifest)} is bundled, but has no licence file to quote.`)
    return { user: label(manifest), license: manifest.license, texts }
  })
  .toSorted((a, b) => (a.user < b.user ? -1 : 1))

/**
 * @param {string} name
 * @param {string} path
 */
function fileOf(name, path) {
  const crate = crates.find((each) => each.name === name)
  if (crate === undefined) throw new Error(`${name} is no longer linked. Update scripts/notices.mjs.`)
  return read(join(dirname(crate.manifest_path), path))
}

const notices = [
  { user: "mimalloc", text: fileOf("libmimalloc-sys", "c_src/mimalloc/v3/LICENSE") },
  { user: "The ICU data in boa_icu_provider", text: fileOf("icu_provider", "LICENSE") },
  { user: "The Rust standard library", text: mit("The Rust Project Contributors") },
  ...crates.flatMap((crate) => licencesOf(crate).map((text) => ({ user: label(crate), text }))),
  ...packages.flatMap(({ user, texts }) => texts.map((text) => ({ user, text }))),
]

/** @type {Map<string, { users: string[], text: string }>} */
const groups = new Map()
for (const { user, text } of notices) {
  const words = text.trim().replace(/\s+/g, " ")
  groups.set(words, { users: [...(groups.get(words)?.users ?? []), user], text })
}

const introduction = `Third-party notices

The binaries in native/prebuilt contain the Boa engine and the other Rust crates below, the Rust standard
library, the mimalloc allocator, and locale data that ICU4X derives from Unicode's CLDR and ICU. Some crates
are linked on one platform only. Where a crate offers the MIT licence among others, boam takes that one.

Boa is modified, and so is every other crate marked "patched". native/patches holds all the changes.

${crates.map((crate) => `${label(crate)}${crate.source === null ? ", patched" : ""}: ${crate.license}`).join("\n")}

The JavaScript in packages/*/dist contains code from these npm packages.

${packages.map(({ user, license }) => `${user}: ${license}`).join("\n")}
`
const sections = [...groups.values()].map(({ users, text }) => `${users.join("\n")}\n\n${text}\n`)
writeOrCheck(
  "THIRD_PARTY_NOTICES",
  [introduction, ...sections].join(`\n${"-".repeat(80)}\n\n`),
  "npm run notices",
)
