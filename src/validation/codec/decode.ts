import { left, right } from 'fp-ts/lib/Either.js'
import type { Either } from 'fp-ts/lib/Either.js'
import { isPlainObject } from '../../core/options/plain-object.js'
import type { Issue } from '../issues.js'
import type { Shape } from '../shape/shape.js'
import { fieldOf } from '../values.js'
import type { Fields } from '../values.js'
import { attempt, JUNK } from './codec-view.js'
import { judgeFor } from './compile.js'
import { undeclaredIn } from './keys.js'
import type { Run } from './run.js'

/** What `decode` gives, less undeclared keys. JSON that the handler has written is checked alike, but left encoded. */
export function decodeWhole(shape: Shape, value: unknown, run: Run): Either<Issue[], unknown> {
  const { job } = run
  const [verdict, tidied] = judgeFor(shape)(value, run)
  if (job.unknownKeys === 'reject' && run.dropped && !run.isCut) undeclaredIn(value, tidied, run.issues)
  if (verdict._tag === 'Left' || run.issues.length > 0) return left(run.issues)
  if (job.isOutgoing) return right(tidied)
  if (job.unknownKeys !== 'strip' || !run.dropped) return verdict
  if (verdict.right === value) return right(tidied)

  // To learn where the undeclared keys have gone in the result, be it an option, a set or a sorted list, the codec is
  // given the value once more, with junk under them.
  const names = new Set<string>()
  const mark = (sent: unknown, kept: unknown): unknown => {
    if (sent === kept || kept === undefined) return sent === kept ? sent : JUNK
    const copy = (Array.isArray(sent) ? sent.slice() : { ...(sent as Fields) }) as Fields
    for (const key of keysIn(copy))
      if ((copy[key] = mark(copy[key], fieldOf(kept as Fields, key))) === JUNK) names.add(key)
    if (job.origins) job.origins.set(copy, sent)
    return copy
  }
  const marked = mark(value, tidied)
  const guide = attempt(shape.codec!, marked)
  // If it needs one of those keys, as a brand may, the result is taken to have the form of what was sent.
  if (guide._tag === 'Left') names.clear()
  return right(less(verdict.right, guide._tag === 'Right' ? guide.right : marked, names, []))
}

/** `result` without what is junk in `guide`, or among `names` and gone from it. Only what changes is copied. */
function less(result: unknown, guide: unknown, names: ReadonlySet<string>, around: unknown[]): unknown {
  if (result === guide || !isComposite(result) || !isComposite(guide) || around.includes(result)) return result
  if (result instanceof Set || result instanceof Map) {
    const items = [...result]
    const rest = less(items, Symbol.iterator in guide ? [...(guide as never)] : [], names, around)
    return rest === items ? result : new (result.constructor as SetConstructor)(rest as unknown[])
  }
  const guides = result._tag === 'Some' && guide._tag !== 'Some' ? { value: guide } : guide
  let rest = result
  around.push(result)
  for (const key of keysIn(result)) {
    const isGone = guides[key] === JUNK || (names.has(key) && !(key in guides))
    const part = isGone ? JUNK : less(result[key], guides[key], names, around)
    if (Object.is(part, result[key])) continue
    // An instance cannot be copied, and is the codec's own making.
    if (rest === result)
      rest = (Array.isArray(result) ? result.slice() : isPlainObject(result) ? { ...result } : result) as Fields
    if (!isGone) Reflect.set(rest, key, part)
    else if (Array.isArray(rest)) rest.length = Math.min(rest.length, Number(key))
    else Reflect.deleteProperty(rest, key)
  }
  around.pop()
  return rest
}

function keysIn(value: Fields): Iterable<string> {
  return Array.isArray(value) ? (value.keys() as never) : Object.keys(value)
}

function isComposite(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !ArrayBuffer.isView(value)
}
