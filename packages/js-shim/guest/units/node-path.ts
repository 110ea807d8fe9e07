// POSIX paths, whose working directory is "/".
import path from "path-browserify"

const { resolve } = path

export default Object.assign(path, {
  resolve: (...parts: string[]) => resolve("/", ...parts),
  toNamespacedPath: (name: string) => name,
})
