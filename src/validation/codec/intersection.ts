import { objectOf } from '../shape/shape.js'
import type { Combination, Field, Shape } from '../shape/shape.js'
import { merge, undeclaredIn } from './keys.js'
import { forMembers, join } from './run.js'
import type { Compile, Walk } from './run.js'

/** A key survives if any member declares it, at any depth. */
export function walkIntersection(shape: Combination, compile: Compile): Walk {
  // The usual case, required keys beside optional ones, is one object and takes one pass.
  const fields = flatFields(shape)
  if (fields && new Map(fields).size === fields.length) return compile(objectOf(fields))
  const members = shape.members.map(compile)

  return (value, run) => {
    if (members.length === 0) return value
    const found = forMembers(run)
    const results = members.map((member) => member(value, found))
    const result = results.reduce((one, other) => merge(value, one, other, found.isCut))
    // Each member takes the others' keys for undeclared, so only the result can tell.
    found.dropped &&= undeclaredIn(value, result).length > 0
    join(run, found)
    return result
  }
}

function flatFields(shape: Shape): (readonly [string, Field])[] | undefined {
  if (shape.kind === 'object') return shape.rest ? undefined : [...shape.fields]
  if (shape.kind === 'wrapper')
    return shape.role === 'exact' || shape.role === 'readonly' ? flatFields(shape.inner) : undefined
  const lists = shape.kind === 'intersection' ? shape.members.map(flatFields) : []
  return lists.length > 0 && lists.every((list) => list !== undefined) ? lists.flat() : undefined
}
