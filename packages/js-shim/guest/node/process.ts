// What a package's files see as `process`. Like a bundler's stand-in, it does not claim to be Node.
export const process = {
  env: { NODE_ENV: "production" },
  browser: true,
  platform: "browser",
  version: "",
  versions: {},
  argv: [],
  cwd: () => "/",
  nextTick(callback: (...args: unknown[]) => void, ...args: unknown[]): void {
    host.queueMicrotask(() => callback(...args))
  },
}
