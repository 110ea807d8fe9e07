// What every process of one run agrees on.
import { createRequire } from "node:module"
import { dirname, join } from "node:path"

export type Peer = "isolated-vm" | "quickjs-emscripten" | "nact" | "elixir" | "packages"

export interface Settings {
  readonly quick: boolean
  readonly peers: ReadonlyArray<Peer>
  readonly octane?: string | undefined
}

const SETTINGS_VARIABLE = "BOAM_BENCH"

/** For this process, and those that it starts from now on. */
export const configure = (settings: Settings): void => {
  process.env[SETTINGS_VARIABLE] = JSON.stringify(settings)
}

const current = (): Settings => JSON.parse(process.env[SETTINGS_VARIABLE] ?? '{"quick":false,"peers":[]}')

export const has = (peer: Peer): boolean => current().peers.includes(peer)

export const octaneFolder = (): string | undefined => current().octane

/** A count for a real run, or the one for `--quick`. */
export const sized = (full: number, quick: number): number => (current().quick ? quick : full)

// Not relative to this file, which also runs from a bundle.
const root = dirname(createRequire(import.meta.url).resolve("boam/package.json"))

export const fromRoot = (path: string): string => join(root, path)

export const CHILD_BUNDLE = fromRoot(".cache/bench/child.mjs")
/** A script for each file of bench/packages/jobs, which defines `bundle.job`. */
export const PACKAGE_BUNDLES = fromRoot(".cache/bench/packages")

export const isolations = ["thread", "process"] as const
export type Isolation = (typeof isolations)[number]

export const MiB = 2 ** 20
