import { posix } from "node:path"

const RELATIVE = /^\.\.?(\/|$)/

/** The name by which a module is known: a relative specifier is joined to its importer, so "./a.js" is "a.js". */
export const moduleName = (specifier: string, importer = ""): string => {
  if (!RELATIVE.test(specifier)) return specifier
  if (URL.canParse(specifier, importer)) return new URL(specifier, importer).href
  return posix.join(posix.dirname(importer), specifier)
}
