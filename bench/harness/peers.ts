// The peers, with types for the parts that are used, so that bench/ type-checks without them installed.
import { spawn } from "node:child_process"
import { readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { createInterface } from "node:readline"
import { Worker } from "node:worker_threads"
import { fromRoot, has } from "./settings.ts"

const requirePeer = createRequire(fromRoot("bench/peers/package.json"))

export const guestSource = (name: string): string => readFileSync(fromRoot(`bench/guest/${name}`), "utf8")

interface Reference {
  apply(receiver: undefined, args: ReadonlyArray<unknown>, options?: object): Promise<unknown>
}

interface IsolateContext {
  readonly global: {
    get(name: string, options: { reference: true }): Promise<Reference>
    set(name: string, value: unknown): Promise<void>
  }
  eval(source: string): Promise<unknown>
  release(): void
}

interface IsolatedVm {
  Isolate: new () => {
    createContext(): Promise<IsolateContext>
    compileScript(source: string): Promise<{ run(context: IsolateContext): Promise<unknown> }>
    dispose(): void
  }
  Reference: new (value: unknown) => Reference
}

export const isolatedVm = (): IsolatedVm | undefined =>
  has("isolated-vm") ? requirePeer("isolated-vm") : undefined

interface QuickJs {
  getQuickJS(): Promise<{
    newContext(): {
      evalCode(source: string): { unwrap(): { dispose(): void } }
      dump(handle: unknown): unknown
      dispose(): void
    }
  }>
}

export interface Engine {
  readonly eval: (source: string) => unknown
  readonly stop: () => unknown
}

export const startQuickJs = async (): Promise<Engine> => {
  const quickjs: QuickJs = requirePeer("quickjs-emscripten")
  const context = (await quickjs.getQuickJS()).newContext()
  return {
    eval: (source) => {
      const handle = context.evalCode(source).unwrap()
      const value = context.dump(handle)
      handle.dispose()
      return value
    },
    stop: () => context.dispose(),
  }
}

interface Nact {
  start(): unknown
  spawn<State>(
    parent: unknown,
    handle: (state: State, message: never) => State,
    name: string,
    options: { initialState: State },
  ): unknown
  dispatch(actor: unknown, message: unknown): void
  query(actor: unknown, message: (sender: unknown) => unknown, timeout: number): Promise<unknown>
}

export const nact = (): Nact | undefined => (has("nact") ? requirePeer("nact") : undefined)

export interface BareWorker {
  readonly eval: (source: string) => Promise<unknown>
  readonly call: (name: string, args: ReadonlyArray<unknown>) => Promise<unknown>
  readonly stop: () => Promise<unknown>
}

/** The least that calls into a worker thread need. It answers in order, so messages carry no ids. */
export const startWorker = (): BareWorker => {
  const worker = new Worker(fromRoot("bench/peers/worker.cjs"), { execArgv: [] })
  let waiting: Array<(value: unknown) => void> = []
  let answered = 0
  worker.on("message", (value) => {
    waiting[answered++]!(value)
    if (answered < waiting.length) return
    waiting = []
    answered = 0
  })
  const ask = (message: unknown): Promise<unknown> =>
    new Promise((resolve) => {
      waiting.push(resolve)
      // oxlint-disable-next-line unicorn/require-post-message-target-origin -- not a window
      worker.postMessage(message)
    })
  return { eval: ask, call: (name, args) => ask([name, ...args]), stop: () => worker.terminate() }
}

/** A program that answers each line of its input with one line, and ends when its input does. */
export const startLineServer = (
  command: string,
  ...args: ReadonlyArray<string>
): ((line: string) => Promise<string>) => {
  const child = spawn(command, args, { stdio: ["pipe", "pipe", "inherit"] })
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
  return async (line) => {
    child.stdin.write(`${line}\n`)
    const answer = await lines.next()
    if (answer.done) throw new Error(`${command} ended without answering ${line}`)
    return answer.value
  }
}
