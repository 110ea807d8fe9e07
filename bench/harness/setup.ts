// Installs and builds what a run lacks.
import { spawnSync } from "node:child_process"
import { existsSync } from "node:fs"
import { build } from "esbuild"
import { CHILD_BUNDLE, COMPUTE_BUNDLE, fromRoot, type Peer, STOCK_BOA } from "./settings.ts"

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
  if (!existsSync(fromRoot("packages/core/dist/index.js"))) {
    step("npx", "tsc", "-b")
    step("node", "scripts/build-guest.mjs")
  }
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
  if (peer !== "stock-boa") return obtainPackage(peer)
  const flags = ["--release", "--locked", "--target-dir", "target"]
  return existsSync(STOCK_BOA) ||
    run("Building stock Boa, which takes minutes", "bench/stock-boa", "cargo", "build", ...flags)
    ? undefined
    : "cargo could not build it"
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
  await build({
    entryPoints: [fromRoot("bench/guest/compute.js")],
    outfile: COMPUTE_BUNDLE,
    bundle: true,
    globalName: "workloads",
    // A strict eval would keep the variable to itself.
    footer: { js: "globalThis.workloads = workloads;" },
    define: { "process.env.NODE_ENV": '"production"' },
    // The half of react-dom/server that has renderToString. The streaming half needs web globals.
    alias: {
      "react-dom/server": fromRoot(
        "node_modules/react-dom/cjs/react-dom-server-legacy.browser.production.js",
      ),
    },
  })
}
