import { fromBase64, toBase64 } from "../lib/base64.ts"
import { fromCodeUnits, toLatin1 } from "../lib/bytes.ts"
import { domException, need } from "../lib/errors.ts"
import { toText } from "../lib/webidl.ts"

const invalid = (message: string) => domException(message, "InvalidCharacterError")

export default {
  atob(input: unknown): string {
    need(arguments.length, "input")
    let text = toText(input).replace(/[\t\n\f\r ]+/g, "")
    if (text.length % 4 === 0 && text.endsWith("=")) text = text.slice(0, text.endsWith("==") ? -2 : -1)
    if (/[^A-Za-z0-9+/]/.test(text)) throw invalid("Invalid character")
    if (text.length % 4 === 1) throw invalid("The string to be decoded is not correctly encoded.")
    return fromCodeUnits(fromBase64(text))
  },

  btoa(input: unknown): string {
    need(arguments.length, "input")
    const text = toText(input)
    if (/[\u0100-\uffff]/.test(text)) throw invalid("Invalid character")
    return toBase64(toLatin1(text), false)
  },
}
