// What the entry points export, and the declarations behind it, with no trace of the files that hold them.
import ts from "typescript"
import { root } from "../files.mjs"
import { compilerOptions, entries, moduleComment } from "./entries.mjs"

/**
 * @typedef {object} Export
 * @property {string} name
 * @property {string} path Such as "Runtime.make".
 * @property {ts.Symbol} symbol
 * @property {boolean} typeOnly It has a value, which is not exported.
 * @property {boolean} documented
 * @property {Export[]} [members] Those of a namespace.
 */

const program = ts.createProgram(
  entries.map(({ file }) => file),
  ts.convertCompilerOptionsFromJson(compilerOptions, root).options,
)
const checker = program.getTypeChecker()
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })

/** @param {ts.Symbol} symbol */
const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)

/** @param {ts.Symbol} symbol */
const moduleOf = (symbol) => symbol.declarations?.find(ts.isSourceFile)

/** @param {ts.Node} node */
const isOurs = (node) =>
  !node
    .getSourceFile()
    .fileName.slice(root.length - 1)
    .includes("/node_modules/")

/**
 * @param {ts.Symbol | undefined} symbol
 * @returns {boolean}
 */
function isTypeOnly(symbol) {
  if (symbol === undefined || !(symbol.flags & ts.SymbolFlags.Alias)) return false
  if (symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration)) return true
  return isTypeOnly(checker.getImmediateAliasedSymbol(symbol))
}

/** @param {ts.Symbol} exported The comment may be on the export, or on what it names. */
function isDocumented(exported) {
  const module = moduleOf(resolved(exported))
  if (module) return Boolean(moduleComment(module.fileName))
  return [exported, resolved(exported)].some((each) => each.getDocumentationComment(checker).length > 0)
}

/**
 * @param {ts.Symbol} module
 * @param {string} prefix
 * @returns {Export[]}
 */
function exportsOf(module, prefix) {
  return checker
    .getExportsOfModule(module)
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map((exported) => {
      const symbol = resolved(exported)
      const path = prefix + exported.name
      if (!symbol.declarations?.length) throw new Error(`${path} is exported, but does not resolve.`)
      const typeOnly = Boolean(symbol.flags & ts.SymbolFlags.Value) && isTypeOnly(exported)
      const members = symbol.flags & ts.SymbolFlags.Module ? { members: exportsOf(symbol, `${path}.`) } : {}
      return { name: exported.name, path, symbol, typeOnly, documented: isDocumented(exported), ...members }
    })
}

/**
 * @param {readonly Export[]} exports
 * @returns {Export[]}
 */
export const flatten = (exports) => exports.flatMap((each) => [each, ...flatten(each.members ?? [])])

export const surface = entries.map(({ name, file }) => {
  const source = program.getSourceFile(file)
  const module = source && checker.getSymbolAtLocation(source)
  if (module === undefined) throw new Error(`${file} is missing. Build it with \`npm run build\`.`)
  return { name, exports: exportsOf(module, "") }
})

/**
 * The first public name of each symbol. One that has none is named when it is first met.
 *
 * @type {Map<ts.Symbol, string>}
 */
const names = new Map()
for (const { symbol, path } of surface.flatMap(({ exports }) => flatten(exports)))
  if (!names.has(symbol)) names.set(symbol, path)
const exportedSymbols = new Set(names.keys())

/** @param {ts.Symbol} symbol */
export function nameOf(symbol) {
  const known = names.get(symbol)
  if (known !== undefined) return known
  const taken = new Set(names.values())
  const own = moduleOf(symbol) ? "module" : symbol.name
  let name = own
  for (let count = 2; taken.has(name); count++) name = `${own}$${count}`
  names.set(symbol, name)
  return name
}

/** @param {ts.Declaration} declaration */
const isTopLevel = (declaration) =>
  ts.isVariableDeclaration(declaration) ||
  ts.isSourceFile(declaration.parent) ||
  ts.isModuleBlock(declaration.parent)

/**
 * Prints a symbol's declarations under `name`. References to our own declarations get their public names.
 *
 * @param {ts.Symbol} symbol
 * @param {string} name
 * @param {Set<ts.Symbol>} hidden Receives the symbols that are referred to, but that no entry point exports.
 * @returns {string[]} One statement for each declaration, without `export` or `declare`.
 */
export function print(symbol, name, hidden) {
  const { factory } = ts

  /** @param {ts.Node} node */
  const rename = (node) => {
    const found = checker.getSymbolAtLocation(node)
    const target = found && resolved(found)
    const declaration = target?.declarations?.[0]
    if (!target || !declaration || !isOurs(declaration)) return undefined
    if (ts.isSourceFile(declaration) ? !exportedSymbols.has(target) : !isTopLevel(declaration))
      return undefined
    if (!exportedSymbols.has(target)) hidden.add(target)
    return factory.createIdentifier(nameOf(target))
  }

  /** @type {(node: ts.Node) => ts.Node} */
  const visit = (node) => {
    if (ts.isImportTypeNode(node) && node.qualifier) {
      const renamed = rename(node.qualifier)
      const args = node.typeArguments?.map(visit).filter(ts.isTypeNode)
      if (renamed && node.isTypeOf) return factory.createTypeQueryNode(renamed, args)
      if (renamed) return factory.createTypeReferenceNode(renamed, args)
    }
    if (ts.isEntityName(node) || ts.isPropertyAccessExpression(node)) {
      const own = symbol.declarations?.some((each) => ts.getNameOfDeclaration(each) === node)
      const renamed = own ? factory.createIdentifier(name) : rename(node)
      if (renamed) return renamed
    }
    return ts.visitEachChild(node, visit, undefined)
  }

  return (symbol.declarations ?? [])
    .filter((declaration) => !ts.isSourceFile(declaration) && !ts.isModuleDeclaration(declaration))
    .map((declaration) => {
      const text = printer.printNode(ts.EmitHint.Unspecified, visit(declaration), declaration.getSourceFile())
      return ts.isVariableDeclaration(declaration)
        ? `const ${text}`
        : text.replace(/^(export )?(declare )?/, "")
    })
}
