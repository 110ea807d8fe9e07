import { existsSync } from "node:fs"
import { delimiter, join } from "node:path"
import { chromium } from "playwright-core"

const NAMES = ["chromium", "chromium-browser", "google-chrome"]

/** Starts the browser that CHROMIUM names, or else the one on PATH. */
export const launchChromium = () => {
  const onPath = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
  const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path))
  if (executablePath === undefined)
    throw new Error("There is no chromium on PATH. Install it, or set CHROMIUM to its path.")
  const quiet = ["gpu", "quic", "background-networking", "component-update", "sync"].map(
    (name) => `--disable-${name}`,
  )
  return chromium.launch({ executablePath, args: [...quiet, "--no-first-run"] })
}
