export * as Tools from "./Tools.ts"
