import type { Schema, Validator } from "./schema.ts"
import { isZod, zod3Validator, zodValidator } from "./zod.ts"

const validators = new WeakMap<Schema, Validator>()

const makeValidator = (schema: Schema): Validator => {
  if (isZod(schema) && typeof schema.safeParseAsync === "function") return zodValidator(schema)
  const standard = schema["~standard"]
  return zod3Validator(schema) ?? ((value) => standard.validate(value))
}

/** The function that checks values against a schema. It is made once for each schema. */
export const validatorOf = <A>(schema: Schema<unknown, A>): Validator<A> => {
  const validator = validators.get(schema) ?? makeValidator(schema)
  validators.set(schema, validator)
  // The cache loses the type, but the validator was made from this schema.
  return validator as Validator<A>
}
