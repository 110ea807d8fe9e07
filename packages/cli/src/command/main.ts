// Runs the command line, and ends the process with its exit code.
import * as NodeServices from "@effect/platform-node/NodeServices"
import * as CliConfig from "effect/cli/CliConfig"
import * as CliOutput from "effect/cli/CliOutput"
import * as Command from "effect/cli/Command"
import * as GlobalFlag from "effect/cli/GlobalFlag"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import { VERSION } from "#js-shim"
import { boam } from "./commands.ts"
import { ExitCode, Failure } from "./failure.ts"
import { exit, print, printError, watchStreams } from "./output.ts"

/** A mistake gets a few lines on standard error, where the default adds the whole help on standard output. */
const presenter: CliOutput.Presenter = {
  present: (event) => {
    if (event._tag === "Help") return CliOutput.defaultPresenter.present(event)
    return Effect.sync(() => {
      if (event._tag === "Version") return print(event.version)
      for (const error of event.errors) printError(`boam: ${error.message}`)
      printError(`See "${event.commandPath.join(" ")} --help".`)
    })
  },
}

export const main = async (args: ReadonlyArray<string>): Promise<void> => {
  watchStreams()
  const builtIns = [GlobalFlag.Help, GlobalFlag.Version, GlobalFlag.Completions]
  const code = await Command.runWith(boam, { version: VERSION })(args).pipe(
    Effect.as(ExitCode.success),
    Effect.catch((error) =>
      Effect.sync(() => {
        if (!(error instanceof Failure))
          return error._tag === "ShowHelp" && error.errors.length === 0 ? ExitCode.success : ExitCode.misuse
        printError(error.message)
        return error.code
      }),
    ),
    Effect.catchCause((cause) => Effect.as(Effect.logError(cause), ExitCode.engine)),
    Effect.provideService(CliOutput.Presenter, presenter),
    Effect.provideService(CliConfig.CliConfig, { builtIns }),
    Effect.provideService(Logger.LogToStderr, true),
    Effect.provide(NodeServices.layer),
    Effect.runPromise,
  )
  await exit(code)
}
