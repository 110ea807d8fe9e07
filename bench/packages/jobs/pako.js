import { deflate, inflate } from "pako"
import { prose } from "../samples.js"

const bytes = Uint8Array.from(prose, (character) => character.charCodeAt(0))

export const job = () => inflate(deflate(bytes)).length + deflate(bytes).length
