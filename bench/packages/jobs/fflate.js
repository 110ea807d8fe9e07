import { deflateSync, inflateSync } from "fflate/browser"
import { prose } from "../samples.js"

const bytes = Uint8Array.from(prose, (character) => character.charCodeAt(0))

export const job = () => inflateSync(deflateSync(bytes)).length + deflateSync(bytes).length
