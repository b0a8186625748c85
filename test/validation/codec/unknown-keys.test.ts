import * as S from 'fp-ts/lib/string.js'
import { contramap } from 'fp-ts/lib/Ord.js'
import * as t from 'io-ts'
import * as types from 'io-ts-types'
import { describe, expect, test } from 'vitest'
import { sendBytes, sendJson } from '../../support/validation.js'

const User = t.type({ id: t.string })
const Tree = t.recursion('Tree', () => t.type({ children: t.array(Tree) }))
const Tagged = t.union([t.type({ kind: t.literal('a'), user: User }), t.type({ kind: t.literal('b') })])
const extra = { id: 'u', x: 1 }
const clean = { id: 'u' }
const some = (value) => ({ _tag: 'Some', value })

describe.each([
  ['an object', User, extra, clean, '/x'],
  ['a partial', t.partial({ user: User }), { user: extra }, { user: clean }, '/user/x'],
  ['an array', t.readonlyArray(t.readonly(User)), [extra], [clean], '/0/x'],
  ['a tuple', t.tuple([t.number, User]), [1, extra], [1, clean], '/1/x'],
  ['a record', t.record(t.string, User), { k: extra }, { k: clean }, '/k/x'],
  ['a union', t.union([t.null, t.type({ n: t.number }), User]), extra, clean, '/x'],
  ['a tagged union', Tagged, { kind: 'b', user: clean }, { kind: 'b' }, '/user'],
  ['a brand', t.brand(User, ({ id }) => id !== '', 'Known'), extra, clean, '/x'],
  ['recursion', Tree, { children: [{ children: [], x: 1 }] }, { children: [{ children: [] }] }, '/children/0/x'],
  ['an intersection', t.intersection([User, t.partial({ n: t.number })]), { ...extra, n: 1 }, { ...clean, n: 1 }, '/x'],
  [
    'an intersection whose members share a key',
    t.intersection([t.type({ a: t.array(User) }), t.type({ a: t.array(t.type({ n: t.number })) })]),
    { a: [{ ...extra, n: 1 }] },
    { a: [{ ...clean, n: 1 }] },
    '/a/0/x',
  ],
  [
    'an intersection with a union',
    t.intersection([User, Tagged]),
    { ...extra, kind: 'b' },
    { ...clean, kind: 'b' },
    '/x',
  ],
  ['withMessage', types.withMessage(User, () => 'No.'), extra, clean, '/x'],
  ['withFallback', types.withFallback(User, { id: '' }), extra, clean, '/x'],
  ['nonEmptyArray', types.nonEmptyArray(User), [extra], [clean], '/0/x'],
  ['withMessage of a wrapper', types.withMessage(types.nonEmptyArray(User), () => 'No.'), [extra], [clean], '/0/x'],
  ['fromNewtype', types.fromNewtype(User), extra, clean, '/x'],
  ['pipe', t.UnknownRecord.pipe(User), extra, clean, '/x'],
])('in %s, an unknown key', (_name, codec, json, stripped, pointer) => {
  test('is stripped by default', async () => {
    expect((await sendJson(codec, json)).body).toStrictEqual(stripped)
  })

  test('is the only thing rejected', async () => {
    expect((await sendJson(codec, json, { unknownKeys: 'reject' })).errors).toEqual({ [pointer]: 'Unknown field.' })
    expect((await sendJson(codec, stripped, { unknownKeys: 'reject' })).body).toStrictEqual(stripped)
  })

  test('can be kept', async () => {
    expect((await sendJson(codec, json, { unknownKeys: 'keep' })).body).toStrictEqual(json)
  })
})

test.each([
  ['an object', User, extra, clean],
  ['an array', t.array(User), [extra], [clean]],
  ['a tuple', t.tuple([t.string, User]), ['a', extra], ['a', clean]],
  ['a record', t.record(t.string, User), { k: extra }, { k: clean }],
  ['an intersection', t.intersection([User, t.partial({ n: t.number })]), { ...extra, n: 1 }, { ...clean, n: 1 }],
  ['a tagged union', Tagged, { kind: 'a', user: extra, x: 1 }, { kind: 'a', user: clean }],
  ['a branch with only its tag', Tagged, { kind: 'b', x: 1 }, { kind: 'b' }],
  ['a strict object', t.strict({ user: User }), { user: extra }, { user: clean }],
  ['an open object', t.UnknownRecord, extra, extra],
  [
    'fields that take anything',
    t.type({ n: types.withFallback(t.number, 0), any: t.unknown, user: User }),
    { n: 1, any: extra, user: extra, x: 1 },
    { n: 1, any: extra, user: clean },
  ],
])('optionFromNullable of %s loses only undeclared keys', async (_name, codec, json, stripped) => {
  expect((await sendJson(types.optionFromNullable(codec), json)).body).toStrictEqual(some(stripped))
})

describe.each(['strip', 'reject'])("with '%s', the caller does not choose the order of the keys", (unknownKeys) => {
  const Row = t.type({ a: t.number, b: t.string })
  const Converted = t.type({ a: types.fromNullable(t.number, 1), b: types.NumberFromString, c: t.string })

  test.each([
    [Row, { b: '2', a: 1 }, '{"a":1,"b":"2"}'],
    [t.array(Converted), [{ c: '3', b: '2' }], '[{"a":1,"b":2,"c":"3"}]'],
    [types.optionFromNullable(Row), { b: '2', a: 1 }, '{"_tag":"Some","value":{"a":1,"b":"2"}}'],
  ])('in $name', async (codec, json, text) => {
    expect(JSON.stringify((await sendJson(codec, json, { unknownKeys })).body)).toBe(text)
    const dirty = Array.isArray(json) ? [{ x: 1, ...json[0] }] : { x: 1, ...json }
    expect(JSON.stringify((await sendJson(codec, dirty)).body)).toBe(text)
  })
})

describe('beside a codec that throws for a symbol', () => {
  const Code = new t.Type(
    'Code',
    t.string.is,
    (value, context) => (/^[A-Z]$/.test(value) ? t.success(value) : t.failure(value, context)),
    t.identity,
  )

  test('an absent optional key stays absent', async () => {
    const Row = types.fromNewtype(t.partial({ code: Code }))
    expect((await sendJson(Row, { x: 1 })).body).toStrictEqual({})
    expect((await sendJson(Row, {})).body).toStrictEqual({})
  })

  test('t.unknown keeps all that it holds', async () => {
    const Row = types.optionFromNullable(t.type({ data: t.union([User, Code, t.unknown]) }))
    expect((await sendJson(Row, { data: { open: 1 }, x: 1 })).body).toStrictEqual(some({ data: { open: 1 } }))
  })
})

test.each([t.number, types.NumberFromString])('a fallback for $name declares no key of an object', async (scalar) => {
  const Both = t.intersection([
    t.type({ a: types.withFallback(scalar, 7) }),
    t.type({ a: types.optionFromNullable(User) }),
  ])
  expect((await sendJson(Both, { a: extra })).body).toStrictEqual({ a: some(clean) })
})

test('a codec made from a type guard is left to itself', async () => {
  const Guarded = types.fromRefinement('Guarded', (value) => typeof value?.id === 'string')
  expect((await sendJson(Guarded, extra)).body).toEqual(extra)
  expect((await sendJson(types.optionFromNullable(Guarded), extra)).body).toEqual(some(extra))
})

test('sets and maps are stripped', async () => {
  const byId = contramap(({ id }) => id)(S.Ord)
  expect((await sendJson(types.setFromArray(User, byId), [extra])).body).toEqual(new Set([clean]))
  const map = types.mapFromEntries(t.string, S.Ord, User)
  expect((await sendJson(map, [['k', extra]])).body).toEqual(new Map([['k', clean]]))
})

test('a union loses no key that a later matching branch declares', async () => {
  const codec = t.union([User, t.type({ id: t.string, name: t.string }), t.UnknownRecord])
  expect((await sendJson(codec, { id: 'u', name: 'Ada', x: 1 })).body).toEqual({ id: 'u', name: 'Ada' })
  const withFriends = t.union([User, t.type({ id: t.string, friends: t.array(User) })])
  expect((await sendJson(withFriends, { id: 'u', friends: [extra, extra] })).body.friends).toEqual([clean, clean])
  const partials = t.union([t.partial({ a: t.number }), t.partial({ b: t.number })])
  expect((await sendJson(partials, { b: 1 }, { unknownKeys: 'reject' })).body).toEqual({ b: 1 })
})

test('an intersection keeps what a member converted, and what a record declares', async () => {
  const codec = t.intersection([t.type({ at: types.DateFromISOString }), t.record(t.string, t.unknown)])
  expect((await sendJson(codec, { at: '2026-01-01', x: 1 })).body).toEqual({ at: new Date('2026-01-01'), x: 1 })
})

test('t.exact strips even when keys are kept, and t.unknown keeps even when they are rejected', async () => {
  const codec = t.type({ exact: t.exact(User) })
  expect((await sendJson(codec, { exact: extra, x: 1 }, { unknownKeys: 'keep' })).body).toEqual({ exact: clean, x: 1 })
  expect((await sendJson(t.type({ a: t.unknown }), { a: extra }, { unknownKeys: 'reject' })).body).toEqual({ a: extra })
})

test("keys outside a record's domain and elements past a tuple's end are unknown", async () => {
  const Short = t.brand(t.string, (key) => key.length < 3, 'Short')
  const codec = t.type({ record: t.record(Short, t.number), pair: t.tuple([t.number]) })
  const json = { record: { a: 1, long: 2 }, pair: [1, 2] }
  expect((await sendJson(codec, json)).body).toEqual({ record: { a: 1 }, pair: [1] })
  const { errors } = await sendJson(codec, json, { unknownKeys: 'reject' })
  expect(Object.keys(errors)).toEqual(['/record/long', '/pair/1'])
})

test('unknown keys are reported beside other faults', async () => {
  const { errors } = await sendJson(User, { idd: 'u' }, { unknownKeys: 'reject' })
  expect(errors).toEqual({ '/id': 'Required.', '/idd': 'Unknown field.' })
})

describe('__proto__', () => {
  const body = '{"at":"2026-01-01","\\u005f_proto__":{"admin":true},"constructor":{"prototype":{"admin":true}}}'
  const Dated = t.type({ at: types.DateFromISOString })
  const handWritten = new t.Type('Own', Dated.is, (value, context) => Dated.validate(value, context), t.identity)

  test.each([Dated, handWritten, t.unknown, t.record(t.string, t.unknown), t.intersection([Dated, t.UnknownRecord])])(
    'changes no prototype through $name',
    async (codec) => {
      const sent = await sendBytes(t.array(codec), `[${body}]`, {}, { unknownKeys: 'keep' })
      expect(Object.keys(sent.body[0])).toEqual(['at', 'constructor'])
      expect(Object.getPrototypeOf(sent.body[0])).toBe(Object.prototype)
      expect(Object.assign({}, sent.body[0]).admin).toBeUndefined()
    },
  )

  test('is rejected as unknown', async () => {
    const { errors } = await sendBytes(t.unknown, body, {}, { unknownKeys: 'reject' })
    expect(errors).toEqual({ '/__proto__': 'Unknown field.' })
  })

  test('is dropped from a form', async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' }
    const sent = await sendBytes(t.unknown, '__proto__=a&__proto__=b&x=1', form)
    expect(Object.keys(sent.body)).toEqual(['x'])
    expect(Object.getPrototypeOf(sent.body)).toBe(Object.prototype)
  })
})
