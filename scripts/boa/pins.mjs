// The versions of the patched crates, as the manifests and lock files give them.
import { execFileSync } from "node:child_process"
import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { root } from "../files.mjs"
import { pristineManifest } from "../vendor.mjs"

/** The workspaces that are built from native/vendor. */
const patchedWorkspaces = ["native", "native/fuzz"]

/** Matches `name = "=1.2.3"` and `name = { version = "=1.2.3"`. */
const PIN = /^(([\w-]+) = (?:\{ version = )?"=)([^"]+)/gm

/** @returns {Map<string, string>} The version of each patched crate. */
export const readPins = () =>
  new Map(
    Array.from(readFileSync(pristineManifest, "utf8").matchAll(PIN), ([, , name = "", at = ""]) => [
      name,
      at,
    ]),
  )

/**
 * @param {readonly string[]} args Each is `CRATE@VERSION`, or a version for all of Boa's own crates.
 * @returns {Map<string, string>}
 */
export function parseVersions(args) {
  const pinned = Array.from(readPins().keys())
  const versions = new Map()
  for (const arg of args) {
    const [, crate, version] = /^(?:(.+)@)?(\d+\.\d+\.\d+[\w.+-]*)$/.exec(arg) ?? []
    if (version === undefined) throw new Error(`Expected VERSION or CRATE@VERSION, but got "${arg}".`)
    if (crate !== undefined && !pinned.includes(crate))
      throw new Error(`${crate} is not a patched crate. They are ${pinned.join(", ")}.`)
    for (const name of pinned)
      if (crate === undefined ? name.startsWith("boa_") : name === crate) versions.set(name, version)
  }
  return versions
}

/**
 * @param {string} manifest
 * @param {ReadonlyMap<string, string>} versions
 */
function writePins(manifest, versions) {
  const text = readFileSync(manifest, "utf8")
  writeFileSync(
    manifest,
    text.replace(PIN, (_, before, name, version) => before + (versions.get(name) ?? version)),
  )
}

/**
 * Brings a lock file in line with its manifest, and changes no more of it than that takes.
 *
 * @param {string} manifest
 */
const updateLock = (manifest) =>
  execFileSync("cargo", ["update", "--workspace", "--manifest-path", manifest], { stdio: ["ignore", 2, 2] })

/**
 * Changes nothing if Cargo cannot resolve the versions.
 *
 * @param {ReadonlyMap<string, string>} versions
 */
export function pinPristine(versions) {
  const before = readPins()
  writePins(pristineManifest, versions)
  try {
    updateLock(pristineManifest)
  } catch (cause) {
    writePins(pristineManifest, before)
    throw new Error("Cargo could not resolve those versions. Nothing was changed.", { cause })
  }
}

/** Moves every workspace to the versions of the pristine crates. native/vendor must hold no conflict. */
export function pinWorkspaces() {
  for (const folder of patchedWorkspaces) {
    const manifest = join(root, folder, "Cargo.toml")
    writePins(manifest, readPins())
    updateLock(manifest)
  }
}

/** @returns {string[]} A line for each patched crate that a build would take from the registry, unpatched. */
export const pinFaults = () =>
  patchedWorkspaces.flatMap((folder) => {
    const lock = readFileSync(join(root, folder, "Cargo.lock"), "utf8")
    const isPatched = (/** @type {[string, string]} */ [name, version]) => {
      const [, rest] = lock.split(`[[package]]\nname = "${name}"\nversion = "${version}"\n`)
      return rest !== undefined && !rest.startsWith("source")
    }
    return Array.from(readPins())
      .filter((pin) => !isPatched(pin))
      .map(([name, version]) => `${folder}/Cargo.lock does not use the patched ${name} ${version}.`)
  })
