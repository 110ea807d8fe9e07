// The parts of a guest's world that do not come from handlers.

export const DISPATCH_ERROR = `/** What a failed host call throws. */
interface DispatchError extends Error {
  dispatch: string
  code: "not_found" | "invalid_args" | "invalid_result" | "failed" | "crashed" | "timeout"
  /** For "failed": the handler's typed failure. */
  data?: unknown
}`

export const CONSOLE_METHODS = ["log", "debug", "info", "warn", "error"]

/** Only functions, which merge with the DOM's and Node's declarations where a class would clash. */
export const WEB_FUNCTIONS: ReadonlyMap<string, string> = new Map([
  [
    "setTimeout",
    "<A extends Array<unknown>>(callback: (...args: A) => void, ms?: number, ...args: A): number",
  ],
  [
    "setInterval",
    "<A extends Array<unknown>>(callback: (...args: A) => void, ms?: number, ...args: A): number",
  ],
  ["clearTimeout", "(id: number | undefined): void"],
  ["clearInterval", "(id: number | undefined): void"],
  ["queueMicrotask", "(callback: () => void): void"],
  ["structuredClone", "<T>(value: T): T"],
  ["atob", "(base64: string): string"],
  ["btoa", "(binary: string): string"],
])
