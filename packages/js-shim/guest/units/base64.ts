import { domException, need } from "../lib/errors.ts"
import { toText } from "../lib/webidl.ts"

function refuse(message: string): never {
  throw domException(message, "InvalidCharacterError")
}

export default {
  atob(input: unknown): string {
    need(arguments.length, "input")
    return host.atob(toText(input)) ?? refuse("The string to be decoded is not correctly encoded.")
  },

  btoa(input: unknown): string {
    need(arguments.length, "input")
    return host.btoa(toText(input)) ?? refuse("Invalid character")
  },
}
