// A small HTTP server whose requests are answered by Effects.
import { Buffer } from "node:buffer"
import { createServer, type IncomingMessage, type ServerResponse } from "node:http"
import type { AddressInfo } from "node:net"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"

export interface Answer {
  readonly status: number
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string | Uint8Array
}

const send = (response: ServerResponse, { status, headers, body }: Answer): void => {
  if (body !== undefined) response.setHeader("content-length", Buffer.byteLength(body))
  response.writeHead(status, headers).end(body)
}

/** Listens until the Scope closes, and gives the port. */
export const serve = Effect.fnUntraced(function* (
  address: { readonly host: string; readonly port: number },
  answer: (request: IncomingMessage) => Effect.Effect<Answer>,
): Effect.fn.Return<number, Error, Scope.Scope> {
  const fork = yield* FiberSet.makeRuntime()
  const server = createServer((request, response) => {
    const answered = Effect.map(answer(request), (result) => send(response, result))
    fork(
      Effect.catchCause(answered, (cause) =>
        Effect.map(Effect.logError("The observer could not answer a request", cause), () =>
          response.destroy(),
        ),
      ),
    )
  })
  yield* Effect.acquireRelease(
    Effect.callback<void, Error>((resume) => {
      server.on("error", (error) => resume(Effect.fail(error))).listen(address, () => resume(Effect.void))
    }),
    () =>
      Effect.callback<void>((resume) => {
        // A browser's spare connections would hold up the program's end.
        server.close(() => resume(Effect.void)).closeAllConnections()
      }),
  )
  // Only a server on a pipe has a string for its address.
  return (server.address() as AddressInfo).port
})
