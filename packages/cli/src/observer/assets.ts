// The page's files. They are read at start, so that no request ever names a path on the disk.
import { readdir, readFile } from "node:fs/promises"
import { extname, join } from "node:path"
import { installedFile } from "#js-shim"

export type Assets = ReadonlyMap<string, { readonly body: Uint8Array; readonly contentType: string }>

/** tsc copies nothing, so what it does not compile is served from the sources. */
const FOLDERS = ["packages/cli/dist/observer/page", "packages/cli/src/observer/page"]

const contentTypes: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
}

export const readAssets = async (): Promise<Assets> => {
  const assets = new Map<string, { body: Uint8Array; contentType: string }>()
  for (const folder of FOLDERS.map(installedFile)) {
    for (const name of await readdir(folder)) {
      const contentType = contentTypes[extname(name)]
      if (contentType !== undefined)
        assets.set(name, { body: await readFile(join(folder, name)), contentType })
    }
  }
  return assets
}
