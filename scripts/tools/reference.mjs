// Generates the API reference in docs/api.
import { mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { Application, Comment, Converter, PackageJsonReader, ReflectionKind, TSConfigReader } from "typedoc"
import ts from "typescript"
import { root } from "../files.mjs"
import { compilerOptions, entries, moduleComment } from "./entries.mjs"

const files = entries.map(({ file }) => file)
const tsconfig = join(root, ".cache/reference.tsconfig.json")
mkdirSync(join(root, ".cache"), { recursive: true })
writeFileSync(tsconfig, JSON.stringify({ compilerOptions, files }))

const app = await Application.bootstrap(
  {
    name: "boam",
    entryPoints: files,
    tsconfig,
    readme: "none",
    disableSources: true,
    // Without this, each error class lists all that it inherits from Error and from Effect.
    excludeExternals: true,
    // api/ lists the types that are referred to but not exported.
    validation: { notExported: false },
  },
  [new PackageJsonReader(), new TSConfigReader()],
)

// TypeDoc names a module after its file, and ignores an opening comment that has no @module tag.
app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
  const file = context.getSymbolFromReflection(reflection)?.declarations?.find(ts.isSourceFile)?.fileName
  if (file === undefined) return
  if (reflection.kindOf(ReflectionKind.Module))
    reflection.name = entries.find((entry) => entry.file === join(file))?.name ?? reflection.name
  const text = moduleComment(file)
  if (text) reflection.comment = new Comment([{ kind: "text", text }])
})

const project = await app.convert()
if (project !== undefined) {
  app.validate(project)
  await app.generateDocs(project, join(root, "docs/api"))
}
if (project === undefined || app.logger.hasErrors()) process.exitCode = 1
