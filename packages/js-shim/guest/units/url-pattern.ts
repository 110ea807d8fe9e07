// The URL Pattern standard, from urlpattern-polyfill.
import { URLPattern } from "urlpattern-polyfill/urlpattern"
import { inspectAs, interfaces } from "../lib/webidl.ts"

const COMPONENTS = ["protocol", "username", "password", "hostname", "port", "pathname", "search", "hash"]

inspectAs(URLPattern, [...COMPONENTS, "hasRegExpGroups"])

export default interfaces({ URLPattern })
