// Which files a guest's `import` may read.
import { realpathSync, statSync } from "node:fs"
import { basename, extname, isAbsolute, join, relative, sep } from "node:path"
import type { Runtime } from "#core"

const EXTENSIONS = [".js", ".mjs", ".ts", ".mts", ".json"]

const isInside = (file: string, folder: string): boolean => {
  const path = relative(folder, file)
  return !isAbsolute(path) && path.split(sep)[0] !== ".."
}

const isFile = (path: string): boolean => {
  try {
    return statSync(path).isFile()
  } catch {
    return false
  }
}

/** What a bundler or tsc would have taken the name for. */
const hintFor = (name: string): string => {
  const stem = EXTENSIONS.includes(extname(name)) ? name.slice(0, -extname(name).length) : name
  const guesses = [stem, join(name, "index")].flatMap((start) => EXTENSIONS.map((end) => start + end))
  const meant = guesses.find(isFile)
  if (meant === undefined) return ""
  return `; give the whole name, ${isInside(meant, name) ? join(basename(name), basename(meant)) : basename(meant)}`
}

/**
 * Finds modules under `folders`, which are real paths, and nowhere else: a JSON import or a syntax error would
 * show a guest any file that it could name. `onFile` hears of each before it is read, even if it is missing.
 */
export const fileResolver =
  (folders: ReadonlyArray<string>, onFile?: (path: string) => void): Runtime.ModuleResolver =>
  (name) => {
    if (!isAbsolute(name))
      throw new Error(
        'only files can be imported, by a path such as "./lib.js"; allow a package with --package, or bundle it first',
      )
    const checkPlace = (path: string): void => {
      if (folders.some((folder) => isInside(path, folder))) return
      throw new Error(
        "it is outside the working directory and the script's folder; run boam from a folder that holds it",
      )
    }
    checkPlace(name)
    onFile?.(name)
    if (!isFile(name)) throw new Error(`there is no such file${hintFor(name)}`)
    const real = realpathSync(name)
    checkPlace(real)
    if (!EXTENSIONS.includes(extname(real)))
      throw new Error(`its name must end in one of ${EXTENSIONS.join(" ")}`)
    return { file: name }
  }
