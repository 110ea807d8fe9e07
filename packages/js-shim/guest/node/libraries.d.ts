// The bundled libraries whose own types are missing or need Node's.
declare module "events/events.js" {
  export interface Emitter {
    on(event: unknown, listener: (...args: never[]) => void): unknown
    off(event: unknown, listener: (...args: never[]) => void): unknown
    listeners(event: unknown): unknown[]
  }
  const EventEmitter: new () => Emitter
  export default EventEmitter
}
