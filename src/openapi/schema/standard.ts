import { NATIVE, resolve } from '../../validation/shape/from-json-schema.js'
import { jsonSchemaOf } from '../../validation/shape/from-standard.js'
import { shapeOf } from '../../validation/shape/shape-of.js'
import { mapValues } from '../map-values.js'
import type { ShapeScope } from './codec.js'
import { ANYTHING, DATE_TIME, mapRefs } from './json-schema.js'
import type { JsonSchema } from './json-schema.js'

const HOLDS_SCHEMAS = /^(items|prefixItems|additionalProperties|propertyNames|anyOf|oneOf|allOf|not)$/
const NAMES_SCHEMAS = /^(properties|patternProperties|\$defs)$/

export function standardSchema(validator: object, scope: ShapeScope): JsonSchema {
  const side = scope.mode === 'output' ? 'output' : 'input'
  const lost = new Set<string>()
  let schema = ANYTHING
  for (const errorMode of ['throw', 'ignore']) {
    try {
      const given = jsonSchemaOf(validator, side, errorMode)
      if (!given) {
        const closest = side === 'input' ? scope.convert(shapeOf(validator)) : ANYTHING
        return scope.inexact(closest, 'does not implement Standard JSON Schema')
      }
      schema = withComponents(completed(given, lost), scope)
      break
    } catch (error) {
      lost.add((error as Error).message)
    }
  }
  return lost.size > 0 ? scope.inexact(schema, `cannot be converted in full (${[...lost].join(', ')})`) : schema
}

/** Describes dates, and gives every array the `items` that linters want. `lost` hears of what is left undescribed. */
function completed({ [NATIVE]: native, ...schema }: JsonSchema, lost: Set<string>): JsonSchema {
  const inner = (part: unknown): unknown =>
    Array.isArray(part) ? part.map(inner) : typeof part === 'object' ? completed(part as JsonSchema, lost) : part
  const result: Record<string, unknown> = schema
  for (const [keyword, part] of Object.entries(schema)) {
    if (HOLDS_SCHEMAS.test(keyword)) result[keyword] = inner(part)
    if (!NAMES_SCHEMAS.test(keyword)) continue
    result[keyword] = mapValues(part as JsonSchema, inner)
  }
  if (schema.type === 'array' && typeof schema.items !== 'object') {
    return { ...schema, items: ANYTHING, ...(schema.items === false && { maxItems: schema.prefixItems?.length ?? 0 }) }
  }
  // The validator's own metadata may have said what it is.
  if (
    !native ||
    native === 'any' ||
    ['type', '$ref', 'anyOf', 'oneOf', 'allOf', 'enum', 'const'].some((key) => key in schema)
  )
    return schema
  if (native === 'date') return { ...DATE_TIME, ...schema }
  if (native === 'file') return { type: 'string', format: 'binary', ...schema }
  lost.add(`JSON has no form for its ${native as string}`)
  return schema
}

/** Moves `$defs` to the document's components, where `#` means the document and not this schema. */
function withComponents(converted: JsonSchema, { components, mode }: ShapeScope): JsonSchema {
  const move = ({ id, $schema, $defs, ...schema }: JsonSchema): JsonSchema => mapRefs(schema, relocate)
  const relocate = (ref: string): string => {
    if (!ref.startsWith('#')) return ref
    const target = resolve(converted, ref)
    if (!target) throw new Error(`its reference ${ref} cannot be followed`)
    // Validators number the definitions that have no name.
    const key = /^#\/\$defs\/(?!(?:__schema)?\d+$)([^/]+)$/.exec(ref)?.[1]?.replace(/~[01]/g, '_')
    return components.define(target, key ?? 'Schema', mode, () => move(target)).$ref!
  }
  return move(converted)
}
