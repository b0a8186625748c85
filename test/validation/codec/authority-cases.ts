// Cases in which a guess at a codec's shape goes wrong. They run as written, and once more through a minifier.
import * as O from 'fp-ts/Option'
import * as t from 'io-ts'
import * as types from 'io-ts-types'
import { ok, pipe, right, withResponse, withValidation } from 'azure-functions-fp'
import { annotate } from 'azure-functions-fp/openapi'
import { invoke } from 'azure-functions-fp/testing'

const { optionFromNullable: option, nonEmptyArray, fromNewtype, withMessage } = types
const U = t.type({ id: t.string })
const N = t.partial({ n: t.number })
const Tagged = t.union([t.type({ kind: t.literal('a'), a: t.number }), t.type({ kind: t.literal('b') })])
const Admin = t.type({ role: t.literal('admin'), id: t.string, hash: t.string })
const Upper = new t.Type('Upper', t.string.is, (text) => t.success(text && text.toUpperCase()), t.identity)
const Small = t.intersection([t.brand(U, ({ n = 0 }) => n < 10, 'Small'), N])
const Stricts = t.union([
  t.intersection([t.strict({ a: t.number }), t.strict({ b: t.number })]),
  t.intersection([t.strict({ c: t.number }), t.strict({ d: t.number })]),
])
const Own = new t.Type('Own', U.is, (value, context) => U.validate(value, context), t.identity)
const Ordered = new t.InterfaceType(
  'Ordered',
  N.is,
  (value, context) => (value.n < 0 ? t.failure(value, context, 'No.') : N.validate(value, context)),
  N.encode,
  N.props,
)
// Its `validate` is anonymous and no arrow, like io-ts's own.
const lookAlike = (Class, like, part, check) =>
  new Class(
    like.name,
    like.is,
    function (value, context) {
      const result = like.validate(value, context)
      return result._tag === 'Left' ? result : check(result.right, context)
    },
    like.encode,
    like[part],
  )
const unless = (isBad) => (value, context) => (isBad(value) ? t.failure(value, context, 'No.') : t.success(value))
const Positive = lookAlike(
  t.PartialType,
  N,
  'props',
  unless(({ n }) => n < 0),
)
const Short = lookAlike(
  t.ArrayType,
  t.array(U),
  'type',
  unless(({ length }) => length > 1),
)
const NotB = lookAlike(
  t.UnionType,
  Tagged,
  'types',
  unless(({ kind }) => kind === 'b'),
)
const Shouted = lookAlike(t.InterfaceType, U, 'props', (value) => t.success({ ...value, id: value.id.toUpperCase() }))
const Lenient = new t.InterfaceType(
  'Lenient',
  U.is,
  function (value, context) {
    return U.validate({ ...value, id: String(value.id) }, context)
  },
  U.encode,
  U.props,
)
const Filled = lookAlike(t.PartialType, N, 'props', (value) => t.success({ n: 7, ...value }))
const Discreet = new t.InterfaceType(
  'Discreet',
  Admin.is,
  Admin.validate,
  function ({ hash, ...rest }) {
    return rest
  },
  Admin.props,
)
const Picky = new t.InterfaceType(
  'Picky',
  function (value) {
    return U.is(value) && value.id !== 'u'
  },
  U.validate,
  U.encode,
  U.props,
)
const Dated = t.type({ id: t.string, at: types.DateFromNumber })
const Masked = new t.InterfaceType(
  'Masked',
  Dated.is,
  Dated.validate,
  function (value) {
    return { ...Dated.encode(value), id: '*' }
  },
  Dated.props,
)
const AsText = types.withEncode(U, (all) => JSON.stringify(all))
const Sorted = types.withValidate(t.array(Dated), (items, context) =>
  t.array(Dated).validate(
    [...items].sort((a, b) => a.at - b.at),
    context,
  ),
)
const Renamed = types.withValidate(U, (value, context) => U.validate({ ...value, id: value.old ?? value.id }, context))
const Cloned = types.withValidate(U, (value, context) => U.validate(JSON.parse(JSON.stringify(value)), context))
const Unlocked = types.withValidate(N, (value, context) =>
  value.locked === true ? t.failure(value, context) : N.validate(value, context),
)
// Each level has codecs of its own, so there is no end to them.
const treeOf = (leaf) => t.recursion('Tree', () => t.type({ leaf, children: t.array(treeOf(leaf)) }))
const Loose = t.union([U, t.unknown])
const user = { id: 'u' }
const row = { id: 'u', hash: 'h' }
const some = (value) => ({ _tag: 'Some', value })

/** A name, a codec, what is sent, and what the handler gets or the fields that are refused. */
export const REQUESTS = [
  ['the later stage of a pipe refuses', U.pipe(t.intersection([U, N])), { ...row, n: 'x' }, ['/n']],
  ['the later stage of a pipe declares', U.pipe(t.intersection([U, N])), { ...row, n: 1 }, { ...user, n: 1 }],
  ['a pipe in an option', option(U.pipe(t.type({ n: t.unknown }))), { ...row, n: 1 }, some({ ...user, n: 1 })],
  ['a brand that reads a sibling refuses', Small, { ...row, n: 10 }, ['']],
  ['a brand that reads a sibling accepts', Small, { ...row, n: 1 }, { ...user, n: 1 }],
  ['a brand sees an undeclared key', t.brand(U, (value) => !('hash' in value), 'Safe'), row, ['']],
  ['a brand needs an undeclared key', t.brand(U, ({ hash }) => hash === 'h', 'Signed'), row, user],
  [
    'a tagged union in an option',
    option(t.intersection([U, Tagged])),
    { ...row, kind: 'a', a: 1 },
    some({ ...user, kind: 'a', a: 1 }),
  ],
  ['a union of strict intersections', Stricts, { c: 1, d: 2, e: 3 }, { c: 1, d: 2 }, 'keep'],
  [
    'the first member gives the result',
    t.union([U, t.type({ id: Upper, n: t.number })]),
    { ...row, n: 1 },
    { ...user, n: 1 },
  ],
  [
    'a member that refused goes on refusing',
    option(t.union([N, t.type({ id: Upper })])),
    { id: 'u', n: 'x' },
    some({ id: 'U' }),
  ],
  ['a part that throws on junk', nonEmptyArray(t.type({ id: Upper })), [row], [{ id: 'U' }]],
  [
    'a member that refused and throws on junk',
    option(t.union([t.type({ a: Upper, n: t.number }), U])),
    { ...row, a: 'a' },
    some(user),
  ],
  ['a stock class with its own validate', t.array(Ordered), [{ n: 1 }, { n: -1 }], ['/1']],
  ['a look-alike object refuses', t.array(Positive), [{ n: 1 }, { n: -1 }], ['/1']],
  ['a look-alike object accepts', t.array(Positive), [{ n: 1, x: 1 }], [{ n: 1 }]],
  ['a look-alike refuses with keep', Positive, { n: -1 }, [''], 'keep'],
  ['a look-alike list', t.type({ users: Short }), { users: [row, row] }, ['/users']],
  ['a look-alike union', t.type({ by: NotB }), { by: { kind: 'b' } }, ['/by']],
  ['a look-alike in a wrapper', option(t.type({ by: Positive })), { by: { n: -1 } }, ['/by']],
  ['a look-alike takes more', t.array(Lenient), [{ id: 1, hash: 'h' }], [{ id: '1' }]],
  ['a look-alike member takes more', t.union([Lenient, N]), { id: 1, n: 1 }, { id: '1' }],
  ['a look-alike member takes less', t.union([Positive, U]), { ...row, n: -1 }, user],
  ['a look-alike takes more with reject', Lenient, { id: 1 }, { id: '1' }, 'reject'],
  [
    'a look-alike takes more of a long list',
    t.array(Lenient),
    Array(2000).fill({ id: 1, x: 1 }),
    Array(2000).fill({ id: '1' }),
  ],
  [
    'a codec that sorts',
    Sorted,
    [
      { ...row, at: 1000 },
      { ...user, at: 0, x: 1 },
    ],
    [
      { ...user, at: '1970-01-01T00:00:00.000Z' },
      { ...user, at: '1970-01-01T00:00:01.000Z' },
    ],
  ],
  ['a result that comes of an undeclared key', Renamed, { id: 'new', old: 'u' }, user],
  ['a codec that copies through JSON', Cloned, row, user],
  ['a check that reads a key before the fields', option(Unlocked), { n: 1, locked: false }, some({ n: 1 })],
  ['a recursion that is made anew', treeOf(U), { leaf: row, children: [] }, { leaf: user, children: [] }],
  [
    'a frozen codec',
    t.union([Object.freeze(t.type({ n: t.number })), Object.freeze(t.type({ id: Upper }))]),
    row,
    { id: 'U' },
  ],
  ['a look-alike adds a default', Filled, { x: 1 }, { n: 7 }],
  ['a look-alike gives the result', t.array(Shouted), [row], [{ id: 'U' }]],
  ['a field that ends in anything', option(t.type({ by: Loose })), { by: { a: 1 }, x: 1 }, some({ by: { a: 1 } })],
  ['items that end in anything', nonEmptyArray(Loose), [{ a: 1 }], [{ a: 1 }]],
  [
    'a tagged member whose fields end in anything',
    option(t.union([t.type({ kind: t.literal(0), by: Loose }), t.type({ kind: t.literal(1) })])),
    { kind: 0, by: { a: 1 }, x: 1 },
    some({ kind: 0, by: { a: 1 } }),
  ],
  ['a field with a fallback', option(t.type({ by: types.withFallback(U, user) })), { by: row }, some({ by: user })],
  [
    'an option that another member takes whole',
    t.intersection([t.type({ by: option(U) }), t.type({ by: t.unknown })]),
    { by: row, x: 1 },
    { by: some(row) },
  ],
  [
    'an option that another member declares keys of',
    t.intersection([t.type({ by: option(U) }), t.type({ by: N })]),
    { by: { ...row, n: 1 } },
    { by: some({ ...user, n: 1 }) },
  ],
  ['a wrapper with a name', nonEmptyArray(U, 'Users'), [row], [user]],
  ['a newtype with a name', fromNewtype(U, 'Named'), row, user],
  ['hidden errors', withMessage(option(U), () => 'No.'), row, some(user)],
  ['a bad field in a wrapper', nonEmptyArray(Tagged), [{ kind: 'a' }], ['/0/a']],
  ['a type of its own is left to itself', Own, row, row],
  ['a type of its own, declared', annotate(Own, { schema: U }), row, user],
  [
    'declared in JSON Schema',
    annotate(Own, { schema: { type: 'object', properties: { id: {} } } }),
    row,
    ['/hash'],
    'reject',
  ],
]

/** A name, a codec, the handler's value, and what is sent or the status of the failure. */
export const RESPONSES = [
  ['a field for anything', option(t.type({ data: t.unknown })), O.some({ data: row, hash: 'h' }), { data: row }],
  ['a part that throws on junk', option(t.type({ id: Upper })), O.some(row), user],
  ['strict members', t.union([t.strict(U.props), t.strict({ ...U.props, hash: t.string })]), row, user],
  [
    'a member that is lacks a key for',
    t.union([t.type({ n: t.undefined, hash: t.string }), t.strict(U.props)]),
    row,
    user,
  ],
  [
    'a tagged union in an option',
    option(t.intersection([U, Tagged])),
    O.some({ ...row, kind: 'a', a: 1 }),
    { ...user, kind: 'a', a: 1 },
  ],
  ['a member that refuses', option(t.union([Admin, U])), O.some(row), user],
  ['a named union', option(t.union([Admin, U], 'Person')), O.some(row), user],
  ['a named intersection', option(t.intersection([U, N], 'Both')), O.some({ ...row, n: 1 }), { ...user, n: 1 }],
  ['the later stage of a pipe', U.pipe(t.intersection([U, N])), { ...row, n: 1 }, { ...user, n: 1 }],
  [
    'one object in two places',
    option(t.type({ user: U, data: t.unknown })),
    O.some({ user: row, data: row }),
    { user, data: row },
  ],
  ['a partial that an encoder wraps', types.mapOutput(t.partial(U.props), (data) => ({ data })), row, { data: user }],
  [
    'a union beside a part that throws',
    option(t.type({ id: Upper, by: t.union([Admin, U]) })),
    O.some({ id: 'u', by: row }),
    { id: 'u', by: user },
  ],
  ['a later member that takes anything', t.union([U, t.union([Admin, t.unknown])]), row, user],
  ['a field that ends in anything', option(t.type({ by: Loose })), O.some({ by: { a: 1 }, x: 1 }), { by: { a: 1 } }],
  ['a look-alike that sends less', Discreet, { ...row, role: 'admin' }, { ...user, role: 'admin' }],
  [
    'a pipe whose last stage alone matches',
    t.union([t.type({ n: t.string }).pipe(t.type({ n: t.unknown })), t.type({ id: t.string, n: t.number })]),
    { ...row, n: 1 },
    { ...user, n: 1 },
  ],
  [
    'two pipes, of which only the later reads what is sent',
    t.union([t.type({ n: t.string }).pipe(t.type({ n: t.unknown })), U.pipe(t.type({ b: t.number })), N]),
    { ...row, n: 1, b: 2 },
    { ...user, n: 1, b: 2 },
  ],
  ['a look-alike that refuses', t.array(Picky), [user], 500],
  ['a look-alike member that refuses', t.union([Picky, N]), { ...row, n: 1 }, { n: 1 }],
  ['a look-alike that sends another value', t.array(Masked), [{ ...row, at: new Date(0) }], [{ id: '*', at: 0 }]],
  [
    'a look-alike beside an absent key',
    t.type({ by: Masked, note: t.union([t.string, t.undefined]) }),
    { by: { ...row, at: new Date(0) } },
    { by: { id: '*', at: 0 } },
  ],
  [
    'an encoder to text in an intersection',
    t.intersection([t.type({ by: AsText }), Tagged]),
    { by: row, kind: 'b' },
    { by: '{"id":"u"}', kind: 'b' },
  ],
  [
    'a member that would match once keys are gone',
    option(t.union([t.strict({ c: types.fromNullable(t.number, 7) }), N])),
    O.some({ c: 'x', n: 1 }),
    { n: 1 },
  ],
  ['an empty object', option(t.type({})), O.some(row), {}],
  ['nothing', option(N), O.none, null],
  ['a type of its own, declared', t.array(annotate(Own, { schema: U })), [row], [user]],
]

export async function received([, codec, json, , unknownKeys]) {
  const echo = pipe(({ body }) => right(ok(body)), withValidation(codec, { unknownKeys }))
  const response = await invoke(echo, { json })
  const body = await response.json()
  return response.status === 400 ? body.errors.map(({ pointer }) => pointer) : body
}

export async function sent([, codec, value]) {
  const response = await invoke(pipe(() => right(ok(value)), withResponse(codec)))
  return response.status === 200 ? response.json() : response.status
}
