// The standard streams.
import { ExitCode } from "./failure.ts"

export const print = (text: string): void => void process.stdout.write(`${text}\n`)

export const printError = (text: string): void => void process.stderr.write(`${text}\n`)

/** A reader that has seen enough, as `head` has, ends the command quietly. Other lost output is a failure. */
export const watchStreams = (): void => {
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE") process.exit(ExitCode.success)
    printError(`boam: Cannot write to standard output: ${error.message}`)
    process.exit(ExitCode.engine)
  })
  // There is nowhere left to report this, and standard output may still be wanted.
  process.stderr.on("error", () => {})
}

const flush = (stream: NodeJS.WriteStream): Promise<void> =>
  // The error event of a failed write comes after its callback.
  new Promise((resolve) => stream.write("", () => setImmediate(resolve)))

/** Exits even if the `--expose` module has left a socket or a timer open. */
export const exit = async (code: number): Promise<never> => {
  await Promise.all([flush(process.stdout), flush(process.stderr)])
  return process.exit(code)
}
