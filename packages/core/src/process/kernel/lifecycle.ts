export * from "./start.ts"
export * from "./stop.ts"
