// Starts the Intl process, with nothing of the host's but its locale and time zone.
import type { ChildProcess } from "node:child_process"
import { installedFile } from "#js-shim"

const PROGRAM = "packages/core/dist/runtime/host/intl/main.js"
const FLAGS = ["--max-old-space-size=64", "--max-semi-space-size=2", "--v8-pool-size=1"]

/** Where ICU finds its data, in a Node that does not have it all built in. */
const DATA_VARIABLES = ["NODE_ICU_DATA", "ICU_TIMEZONE_FILES_DIR"]

/** A variable that is undefined is left out. */
const environment = (): NodeJS.ProcessEnv => {
  const { isMainThread } = process.getBuiltinModule("node:worker_threads")
  const { locale, timeZone } = new Intl.DateTimeFormat().resolvedOptions()
  return {
    ...Object.fromEntries(DATA_VARIABLES.map((name) => [name, process.env[name]])),
    // Node reads LANG and its kin once, so by now they may say something else.
    LC_ALL: locale,
    // TZ can hold a rule that has no name, but a worker's `process.env` is a copy that ICU never sees.
    TZ: isMainThread ? process.env.TZ : (timeZone ?? process.env.TZ),
    // Electron's executable would otherwise start the application again.
    ELECTRON_RUN_AS_NODE: process.versions.electron && "1",
  }
}

/** It never keeps the host alive: whoever waits on the guest does that. */
export const spawnIntl = (): ChildProcess => {
  const { spawn } = process.getBuiltinModule("node:child_process")
  const child = spawn(process.execPath, [...FLAGS, installedFile(PROGRAM)], {
    env: environment(),
    // Its input is only there to be closed: see orphanGuard.ts.
    stdio: ["pipe", "ignore", "ignore", "ipc"],
    // JSON would lose NaN, -0, undefined and BigInts.
    serialization: "advanced",
    // Out of the terminal's process group, since a host may go on working after Ctrl-C.
    detached: process.platform !== "win32",
    windowsHide: true,
  })
  child.unref()
  // Bun's channel has no such method, and needs none.
  child.channel?.unref?.()
  return child
}
