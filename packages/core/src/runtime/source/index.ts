export { isSource } from "./classify.ts"
export { SourceError } from "./errors.ts"
export { resolve, type Resolved, type ResolveError, resolveNow } from "./load.ts"
export type { Language, Source } from "./Source.ts"
