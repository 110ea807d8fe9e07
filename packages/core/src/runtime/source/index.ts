export { isSource } from "./classify.ts"
export { SourceError, SourceTooLarge, TypeScriptSyntaxError } from "./errors.ts"
export { resolve, type Resolved, type ResolveError, resolveNow, type ResolveOptions } from "./resolve.ts"
export type { Language, Source } from "./Source.ts"
