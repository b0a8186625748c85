import * as t from 'io-ts'
import { BooleanFromString, DateFromISOString, NumberFromString, optionFromNullable } from 'io-ts-types'
import { expect, test, vi } from 'vitest'
import { ok, pipe, right, withResponse } from 'azure-functions-fp'
import { invoke } from 'azure-functions-fp/testing'
import { sendJson } from '../../support/validation.js'

function counting() {
  const seen = { calls: 0 }
  const counted = (method) => (value, context) => (seen.calls++, t.number[method](value, context))
  return [new t.Type('Counted', counted('is'), counted('validate'), counted('encode')), seen]
}

const chain = (depth, link) =>
  Array(depth)
    .fill(0)
    .reduce((next) => ({ ...link, next }), null)

test.each([
  ['a union', (a, b) => t.union([t.null, t.intersection([a, t.type({ absent: t.string })]), b])],
  ['an intersection', (a, b) => t.union([t.null, t.intersection([a, b])])],
])('asking the codec stays linear in the depth of %s whose members recur', async (_name, combine) => {
  const [n, seen] = counting()
  const Node = t.recursion('Node', () => combine(t.type({ n, next: Node }), t.type({ n, next: Node })))
  const json = chain(18, { n: 1 })
  expect((await sendJson(Node, json)).body).toEqual(json)
  expect((await sendJson(Node, chain(18, { n: 1, x: 1 }))).body).toEqual(json)
  const response = await invoke(pipe(() => right(ok(chain(18, { n: 1, x: 1 }))), withResponse(Node)))
  expect(await response.json()).toEqual(json)
  expect(seen.calls).toBeLessThan(18 * 40)
})

test('a member that fails is not taken to the end of a list, nor is a list that is refused', async () => {
  const [n, seen] = counting()
  const texts = Array(5000).fill('a')
  expect((await sendJson(t.union([t.array(n), t.array(t.string)]), texts)).status).toBe(204)
  expect((await sendJson(t.array(n), texts)).status).toBe(400)
  expect(seen.calls).toBeLessThan(100)
})

test('a codec is left as it was, also when it throws', async () => {
  let calls = 0
  const flaky = t.refinement(t.number, () => {
    if (calls++ > 0) throw new Error('Down.')
    return true
  })
  const First = t.type({ n: flaky })
  const { validate } = First
  expect((await sendJson(t.union([First, t.type({})]), { n: 1 })).status).toBe(500)
  expect(First.validate).toBe(validate)
})

test("an app's own codec runs once for each value", async () => {
  const [n, seen] = counting()
  expect((await sendJson(t.type({ all: t.array(n) }), { all: [1, 2, 2] })).status).toBe(204)
  expect(seen.calls).toBe(3)
})

test('the codec cannot let in a number that is not finite', async () => {
  const Either = t.union([NumberFromString, t.keyof({ Infinite: null }), BooleanFromString])
  expect((await sendJson(t.type({ n: Either }), { n: 'Infinity' })).status).toBe(400)
})

test('an inherited key still counts as absent', async () => {
  const Car = t.partial({ constructor: t.string, toString: t.type({ a: t.number }) })
  expect((await sendJson(Car, {})).body).toEqual({})
})

test('so does one with a default, in every element', async () => {
  const Cars = t.array(t.type({ constructor: optionFromNullable(t.string) }))
  expect((await sendJson(Cars, [{}, {}])).body.map((car) => car.constructor._tag)).toEqual(['None', 'None'])
})

test('equal texts give dates of their own', async () => {
  const { body } = await sendJson(t.array(DateFromISOString), ['2026-01-01', '2026-01-01'])
  expect(body[0]).toEqual(body[1])
  expect(body[0]).not.toBe(body[1])
})

test('a codec that makes something new gives each element its own', async () => {
  let count = 0
  const Numbered = new t.Type('Numbered', t.number.is, (given) => t.success(given ?? ++count), t.identity)
  expect((await sendJson(t.array(t.type({ id: Numbered })), [{}, {}])).body).toEqual([{ id: 1 }, { id: 2 }])
})

test('a codec that is first built during a request remembers nothing of it', async () => {
  let isOpen = true
  const Gate = new t.Type(
    'Gate',
    t.string.is,
    (value, context) => (isOpen ? t.success(value) : t.failure(value, context)),
    String,
  )
  const codec = t.type({
    first: t.union([Gate, t.string]),
    later: t.recursion('Later', () => t.partial({ gate: t.readonly(Gate) })),
  })
  const json = { first: 'a', later: { gate: 'a' } }
  expect((await sendJson(codec, json)).status).toBe(204)
  isOpen = false
  expect(codec.decode(json)._tag).toBe('Left')
})

test('a member that is passed over for its tag costs nothing, whatever lies under its keys', async () => {
  const [n, seen] = counting()
  const Pet = t.union([
    t.type({ lives: t.array(n), kind: t.literal('cat') }),
    t.type({ kind: t.literal('dog') }),
    t.null,
  ])
  expect((await sendJson(Pet, { kind: 'dog', lives: Array(5000).fill('') })).body).toEqual({ kind: 'dog' })
  expect(seen.calls).toBe(0)
})

test('a body that needs no conversion is decoded once, though a member missed a key', async () => {
  const Rows = t.array(t.union([t.type({ absent: t.string }), t.type({ a: t.number, b: t.number })]))
  const validate = vi.spyOn(Rows, 'validate')
  expect((await sendJson(Rows, [{ b: 2, a: 1, x: 0 }])).body).toStrictEqual([{ a: 1, b: 2 }])
  expect(validate).toHaveBeenCalledOnce()
})

test('a member that has refused a list is not tried again when the list is stripped', async () => {
  const [n, seen] = counting()
  const Lists = t.union([t.array(n), t.array(t.type({ at: DateFromISOString }))])
  const { body } = await sendJson(Lists, Array(5000).fill({ at: '2026-01-01', x: 1 }))
  expect(body[4999]).toEqual({ at: new Date('2026-01-01') })
  expect(seen.calls).toBeLessThan(100)
})
