import { bytesOf, isArrayBuffer } from "../lib/bytes.ts"
import { wrongType } from "../lib/errors.ts"

function checked(input: unknown): Uint8Array {
  if (ArrayBuffer.isView(input)) return bytesOf(input)
  if (isArrayBuffer(input)) return new Uint8Array(input)
  throw wrongType("input", "an instance of ArrayBuffer, Buffer, or TypedArray", input)
}

/** Web globals that Node also exports from here. Each loads when it is first read. */
const lazily = (unit: string, name: string): PropertyDescriptor => ({
  enumerable: true,
  get: () => host.load<Record<string, unknown>>(unit)[name],
})

const kMaxLength = Number.MAX_SAFE_INTEGER

export default Object.defineProperties(
  {
    Buffer: host.load<{ Buffer: unknown }>("buffer").Buffer,
    isUtf8: (input: unknown) => host.decodeUtf8(checked(input), true) !== undefined,
    isAscii: (input: unknown) => checked(input).every((byte) => byte < 0x80),
    kMaxLength,
    constants: { MAX_LENGTH: kMaxLength },
    INSPECT_MAX_BYTES: 50,
  },
  {
    Blob: lazily("blob", "Blob"),
    File: lazily("blob", "File"),
    atob: lazily("base64", "atob"),
    btoa: lazily("base64", "btoa"),
  },
)
