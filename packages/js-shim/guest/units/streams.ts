// The Streams standard, from web-streams-polyfill.
import {
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  ReadableByteStreamController,
  ReadableStream,
  ReadableStreamBYOBReader,
  ReadableStreamBYOBRequest,
  ReadableStreamDefaultController,
  ReadableStreamDefaultReader,
  TransformStream,
  TransformStreamDefaultController,
  WritableStream,
  WritableStreamDefaultController,
  WritableStreamDefaultWriter,
} from "web-streams-polyfill"
import { inspectAs, named } from "../lib/webidl.ts"

const classes = named({
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  ReadableByteStreamController,
  ReadableStream,
  ReadableStreamBYOBReader,
  ReadableStreamBYOBRequest,
  ReadableStreamDefaultController,
  ReadableStreamDefaultReader,
  TransformStream,
  TransformStreamDefaultController,
  WritableStream,
  WritableStreamDefaultController,
  WritableStreamDefaultWriter,
})

// The package keeps its state in ordinary properties, which the console would print.
for (const Class of Object.values(classes)) {
  inspectAs(
    Class,
    ["locked", "readable", "writable", "highWaterMark"].filter((key) => key in Class.prototype),
  )
}

/** Whether the stream was ever read or cancelled. The standard has no public way to tell. */
const isDisturbed = (stream: ReadableStream): boolean => Reflect.get(stream, "_disturbed") === true

export default { ...classes, isDisturbed }
