import { keysOf, Kind, kindOfValue, kindsOf, literalsOf } from '../shape/outline.js'
import { once } from '../shape/shape.js'
import type { Combination, Shape } from '../shape/shape.js'
import { fieldOf } from '../values.js'
import type { Fields } from '../values.js'
import { expectingLiterals } from './expected.js'
import { branchOf, walkFirst } from './rivals.js'
import type { Branch } from './rivals.js'
import { refuse, walkAt } from './run.js'
import type { Compile, Job, Walk } from './run.js'
import { standInFor } from './stand-ins.js'

/** Tries only the members that could match, by the value's kind, the value itself, or its tag. */
export function walkUnion(union: Combination, compile: Compile): Walk {
  const branches = union.members.map((shape) => branchOf(shape, compile(shape)))
  const byValue = indexOf(branches, (shape) => literalsOf(shape))
  const objects = branches.filter(({ shape }) => kindsOf(shape) & Kind.object)
  const tag = union.tag ?? discriminatorOf(objects)
  const tagsOf = (shape: Shape): readonly unknown[] | undefined =>
    tag === undefined ? undefined : literalsOf(shape, tag, union.tag !== undefined)
  const byTag = indexOf(objects, tagsOf)
  const expectedTag = expectingLiterals(objects.flatMap(({ shape }) => tagsOf(shape) ?? []))
  const refuseTag: Walk = (value, run) => refuse(value, run, expectedTag)

  // io-ts does not know a tag that we have found, and would try each member in full.
  const tellTag = once((job: Job): void => {
    for (const { shape } of objects) {
      const tags = tagsOf(shape)!
      const refuses = (value: object): boolean => !tags.includes(fieldOf(value as Fields, tag!))
      if (shape.codec) standInFor(shape.codec, 'validate', job).refuses = refuses
      if (shape.codec && job.isOutgoing) standInFor(shape.codec, 'is', job).refuses = refuses
    }
  })

  return (value, run) => {
    const kind = kindOfValue(value)
    if (tag === undefined || kind !== Kind.object) {
      const possible = union.tag === undefined ? byValue(value).filter(({ shape }) => kindsOf(shape) & kind) : []
      return walkFirst(union, possible, value, run)
    }
    if (union.tag === undefined) tellTag(run.job)
    const given = fieldOf(value as Fields, tag)
    if (byTag(given).length > 0) return walkFirst(union, byTag(given), value, run)
    walkAt(tag, refuseTag, given, run)
    return value
  }
}

// io-ts finds none when a member is `null`, or when two members share a tag.
function discriminatorOf(objects: readonly Branch[]): string | undefined {
  if (objects.length < 2) return undefined
  return keysOf(objects[0]!.shape).find((key) => {
    const lists = objects.map(({ shape }) => literalsOf(shape, key))
    return !lists.includes(undefined) && new Set(lists.map(String)).size > 1
  })
}

function indexOf(
  branches: readonly Branch[],
  listed: (shape: Shape) => readonly unknown[] | undefined,
): (literal: unknown) => readonly Branch[] {
  const lists = branches.map(({ shape }) => listed(shape))
  const unlisted = branches.filter((_branch, position) => !lists[position])
  const index = new Map(lists.flatMap((list) => list ?? []).map((literal) => [literal, [] as Branch[]]))
  branches.forEach((branch, position) => {
    for (const literal of new Set(lists[position] ?? index.keys())) index.get(literal)!.push(branch)
  })
  return (literal) => index.get(literal) ?? unlisted
}
