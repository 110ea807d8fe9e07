import LZString from "lz-string"
import { prose } from "../samples.js"

export const job = () => LZString.decompressFromBase64(LZString.compressToBase64(prose))
