// The classes of the Fetch standard, and what the `fetch` and `serve` units need of their insides.
import { Body, readAll } from "../http/Body.ts"
import { HeaderList, Headers } from "../http/Headers.ts"
import { DEFAULT_SETTINGS, Request, requestOf, toRequestState } from "../http/Request.ts"
import { REDIRECTS, Response, responseOf, responseStateOf } from "../http/Response.ts"
import { interfaces } from "../lib/webidl.ts"

export default {
  ...interfaces({ Headers, Request, Response }),
  Body,
  DEFAULT_SETTINGS,
  HeaderList,
  REDIRECTS,
  readAll,
  requestOf,
  responseOf,
  responseStateOf,
  toRequestState,
}
