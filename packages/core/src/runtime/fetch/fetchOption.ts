// The `fetch` start option, and its checking.
import type * as Effect from "effect/Effect"
import type { Dispatcher } from "#dispatcher"
import { misuse, onlyKeys } from "../../shared/check.ts"
import { AllowList } from "./allowList.ts"

/** Lets a guest's `fetch` reach the network, within a list. */
export interface FetchAllow {
  /**
   * Origins, each with an optional `*.` before its host. "public" stands for every origin. A loopback or
   * private address is reached only if an entry names that address, whatever DNS says.
   */
  readonly allow: "public" | ReadonlyArray<string>
}

/**
 * Answers each request of a guest's `fetch`, and each redirect that it follows. It may add secrets, or mock.
 * Nothing is checked before it, so it must check `request.url` itself.
 */
export type FetchFunction = (
  request: Request,
  call: Dispatcher.Call,
) => Response | PromiseLike<Response> | Effect.Effect<Response, unknown>

export type FetchSettings = AllowList | FetchFunction | undefined

export const checkFetch = (option: FetchAllow | FetchFunction | undefined): FetchSettings => {
  if (option === undefined || typeof option === "function") return option
  if (typeof option !== "object" || option === null || Array.isArray(option))
    throw misuse(
      "fetch",
      "{ allow } with a list of origins, or a function from a Request to a Response",
      option,
    )
  onlyKeys("fetch", option, ["allow"])
  return new AllowList(option.allow)
}
