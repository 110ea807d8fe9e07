// A module hook that appends the URL of each module that is loaded to the file MODULE_LOG.
import { appendFileSync } from "node:fs"

export const load = (url, context, next) => {
  appendFileSync(process.env.MODULE_LOG, `${url}\n`)
  return next(url, context)
}
