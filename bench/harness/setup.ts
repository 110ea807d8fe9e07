// Installs and builds what a run lacks.
import { spawnSync } from "node:child_process"
import { existsSync, rmSync } from "node:fs"
import { build } from "esbuild"
import { CHILD_BUNDLE, fromRoot, has, PACKAGE_BUNDLES, type Peer } from "./settings.ts"

const run = (why: string, folder: string, command: string, ...args: ReadonlyArray<string>): boolean => {
  console.error(`${why}: ${[command, ...args].join(" ")}`)
  return spawnSync(command, args, { cwd: fromRoot(folder), stdio: ["ignore", 2, 2] }).status === 0
}

const succeeds = (folder: string, command: string, ...args: ReadonlyArray<string>): boolean =>
  spawnSync(command, args, { cwd: fromRoot(folder), stdio: "ignore" }).status === 0

const step = (...command: [string, ...Array<string>]): void => {
  if (!run("Building boam", ".", ...command)) throw new Error(`${command.join(" ")} failed`)
}

export const buildBoam = (): void => {
  if (!existsSync(fromRoot("packages/core/dist/index.js"))) step("node", "scripts/build-js.mjs")
  if (!process.env["BOAM_NATIVE_DIR"] && !existsSync(fromRoot("native/prebuilt")))
    step("node", "scripts/native.mjs")
}

let triedInstall = false

const obtainPackage = (name: Peer): string | undefined => {
  const loads = (): boolean =>
    succeeds("bench/peers", process.execPath, "--no-node-snapshot", "-r", name, "-e", "0")
  if (loads()) return undefined
  if (!triedInstall) run("Installing the peers, which takes minutes", "bench/peers", "npm", "ci")
  triedInstall = true
  return loads() ? undefined : "it does not install or load on this Node"
}

/** Gives the reason if the peer cannot be had. */
export const obtain = (peer: Peer): string | undefined => {
  if (peer === "elixir") return succeeds(".", "elixir", "--short-version") ? undefined : "it is not installed"
  if (peer !== "packages") return obtainPackage(peer)
  const isInstalled =
    succeeds("bench/packages", "npm", "ls") ||
    run("Installing the guests' packages", "bench/packages", "npm", "ci", "--ignore-scripts")
  if (!isInstalled) throw new Error("The packages of bench/packages cannot be installed")
  return undefined
}

export const bundle = async (): Promise<void> => {
  // Measured code runs as plain JavaScript: tsx would add a loader thread, and a call to each named closure.
  await build({
    entryPoints: [fromRoot("bench/harness/child.ts")],
    outfile: CHILD_BUNDLE,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
  })
  if (!has("packages")) return
  rmSync(PACKAGE_BUNDLES, { recursive: true, force: true })
  await build({
    entryPoints: [fromRoot("bench/packages/jobs/*.js")],
    outdir: PACKAGE_BUNDLES,
    bundle: true,
    globalName: "bundle",
    tsconfigRaw: "{}",
    external: ["crypto", "stream"],
    define: { "process.env.NODE_ENV": '"production"' },
    // The half of react-dom/server that has renderToString. The streaming half needs web globals.
    alias: {
      "react-dom/server": fromRoot(
        "bench/packages/node_modules/react-dom/cjs/react-dom-server-legacy.browser.production.js",
      ),
    },
  })
}
