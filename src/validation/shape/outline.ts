// What can be said of a shape without a value: a union uses it to try only the members that could match.
import { once } from './shape.js'
import type { Shape, Wrapper } from './shape.js'

/** Kinds of value, as bits. */
export const Kind = { string: 1, number: 2, boolean: 4, null: 8, undefined: 16, array: 32, object: 64, bigint: 128 }
const EVERY_KIND = 255

export function kindOfValue(value: unknown): number {
  if (value === null) return Kind.null
  return Array.isArray(value) ? Kind.array : (Kind[typeof value as 'string'] ?? Kind.object)
}

/** Whether it is a codec with a `validate` of its own, which may accept more than `inner`, or less. */
export function hasLastWord(shape: Shape): boolean {
  return shape.kind === 'wrapper' && (shape.role === 'custom' || shape.role === 'declared' || shape.role === 'probed')
}

/** The kinds that a shape could accept. */
export const kindsOf: (shape: Shape) => number = once((shape) => {
  if (shape.kind === 'literal') return shape.values.reduce<number>((kinds, value) => kinds | kindOfValue(value), 0)
  if (shape.kind === 'union') return shape.members.reduce((kinds, member) => kinds | kindsOf(member), 0)
  if (shape.kind === 'intersection') return shape.members.reduce((kinds, member) => kinds & kindsOf(member), EVERY_KIND)
  if (shape.kind === 'wrapper') return hasLastWord(shape) ? EVERY_KIND : kindsOf(shape.inner)
  return Kind[shape.kind as 'string'] ?? EVERY_KIND
})

/** The objects, arrays and leaves that a shape comes down to, through all wrappers and members. */
export const formsOf = once((shape: Shape): readonly Shape[] => {
  const all = new Set([shape])
  for (const one of all) {
    for (const part of one.kind === 'wrapper' ? [one.inner] : 'members' in one ? one.members : []) all.add(part)
  }
  return [...all].filter((one) => one.kind !== 'wrapper' && !('members' in one))
})

/** The keys that a shape names at its top level. */
export const keysOf = once((shape: Shape): readonly string[] => [
  ...new Set(formsOf(shape).flatMap((form) => (form.kind === 'object' ? [...form.fields.keys()] : []))),
])

/**
 * All values that a shape could accept, or with `key` could accept under that required key, if they can be listed.
 * `byClass` takes a customised codec at its class's word, as io-ts does for a union's tag.
 */
export function literalsOf(shape: Shape, key?: string, byClass = false): readonly unknown[] | undefined {
  if (shape.kind === 'literal') return key === undefined ? shape.values : undefined
  if (shape.kind === 'wrapper') {
    return !hasLastWord(shape) || (byClass && shape.role === 'custom')
      ? literalsOf(shape.inner, key, byClass)
      : undefined
  }
  if (shape.kind === 'object') {
    const field = key === undefined ? undefined : shape.fields.get(key)
    return field?.isOptional === false ? literalsOf(field.shape, undefined, byClass) : undefined
  }
  const lists = 'members' in shape ? shape.members.map((member) => literalsOf(member, key, byClass)) : [undefined]
  if (shape.kind === 'intersection') return lists.find((list) => list !== undefined)
  return lists.includes(undefined) ? undefined : lists.flat()
}

/** Whether any form of a shape is of the value's kind. */
export function hasFormFor(shape: Shape, value: unknown): boolean {
  return formsOf(shape).some((form) => kindsOf(form) & kindOfValue(value))
}

/** Whether a codec's wire form is text though its declaration says otherwise, which then strips nothing. */
export function isUndeclaredText(shape: Wrapper & Shape, wire: unknown): boolean {
  return shape.role === 'declared' && typeof wire === 'string' && !hasFormFor(shape, wire)
}

// A type guard that reads one key looks like a tagged union, until it turns out to have no members.
export function isUnknown({ inner }: Wrapper, value: unknown): boolean {
  return inner.kind === 'opaque' && !inner.isHidden && !inner.variantOf?.(Object(value) as object)
}
