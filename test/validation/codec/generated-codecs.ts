// Random codecs over a few keys, so that members overlap. Each comes with values that mostly fit it, and with its own
// account of what it declares, which owes nothing to the library.
import fc from 'fast-check'
import * as t from 'io-ts'
import * as types from 'io-ts-types'
import { annotate } from 'azure-functions-fp/openapi'

export const SECRET = 'hash'

const isRecord = (value) => typeof value === 'object' && value !== null && !Array.isArray(value)
const fits = ({ codec }, json) => codec.decode(json)._tag === 'Right'
const pick = (models, name) => Object.fromEntries(Object.entries(models).map(([key, model]) => [key, model[name]]))
const junk = fc.constantFrom(null, 0, 1.5, 'x', true, [], {})

/**
 * `paths(json, all)` lists what is declared of a value that fits: by the first member of a union that matches, or with
 * `all` by every one that does. `'sent'` adds those that only `encode` would pick, and `'named'` all the others.
 */
const model = (codec, fitting, paths = () => []) => ({
  codec,
  paths: (json, all) => (typeof json === 'object' && json ? paths(json, all) : []),
  values: fc.oneof({ weight: 24, arbitrary: fitting }, { weight: 1, arbitrary: junk }),
})
const below = (key, inner, json, all) => [`/${key}`, ...inner.paths(json[key], all).map((path) => `/${key}${path}`)]
const each = (inner) => (json, all) => Object.keys(json).flatMap((key) => below(key, inner, json, all))
const among = (codec, ...values) => model(codec, fc.constantFrom(...values))
const like = (inner, codec) => ({ ...inner, codec })
const merged = (...objects) => fc.tuple(...objects).map((all) => Object.assign({}, ...all.filter(isRecord)))

export const pathsIn = (json) => (typeof json === 'object' && json ? each({ paths: pathsIn })(json) : [])

const Trimmed = new t.Type(
  'Trimmed',
  t.string.is,
  // It throws for anything but text and nothing, as a careless codec does.
  (text, context) =>
    typeof text === 'symbol' || typeof text === 'string' ? t.success(text.trim()) : t.failure(text, context),
  t.identity,
)

const LEAVES = [
  among(t.string, 'x', ''),
  among(t.number, 0, 1.5),
  among(t.Int, 1, 2),
  among(t.literal('x'), 'x'),
  among(t.union([t.string, t.undefined]), 'x', undefined),
  among(types.NumberFromString, '5'),
  among(types.fromNullable(t.number, 7), 1, null),
  among(types.withFallback(t.number, 7), 1, 'x'),
  among(Trimmed, ' x '),
  model(t.unknown, fc.constantFrom(1, { open: { a: 1 } }), pathsIn),
]

function objectOf(make, fields) {
  const extra = fc.constantFrom({}, { [SECRET]: 1 }, { [SECRET]: { a: 1 } }, { [SECRET]: 1, c: 'x' })
  const values = fc.record(pick(fields, 'values'), make === t.partial ? { requiredKeys: [] } : {})
  const paths = (json, all) =>
    Object.keys(fields).flatMap((key) => (key in json ? below(key, fields[key], json, all) : []))
  return model(make(pick(fields, 'codec')), merged(extra, values), paths)
}

function unionOf(members) {
  const paths = (json, all) =>
    members
      .filter((member) => all === 'named' || fits(member, json) || (all === 'sent' && member.codec.is(json)))
      .slice(0, all ? undefined : 1)
      .flatMap((member) => member.paths(json, all))
  return model(t.union(members.map(({ codec }) => codec)), fc.oneof(...members.map(({ values }) => values)), paths)
}

const jointly = (members, codec = t.intersection(members.map(({ codec }) => codec))) =>
  model(codec, merged(...members.map(({ values }) => values)), (json, all) =>
    members.flatMap((one) => one.paths(json, all)),
  )

const optionOf = (inner) => model(types.optionFromNullable(inner.codec), fc.option(inner.values), inner.paths)

// A type of the app's own, which hides what it is made of and declares it instead.
const declared = (inner) => {
  const { name, is, validate, encode } = inner.codec
  const own = new t.Type(
    `Own${name.length}`,
    is,
    (value, context) => validate(value, context),
    (value) => encode(value),
  )
  return like(inner, annotate(own, { schema: inner.codec }))
}

// Next to a wrapper, `withMessage` hides which member of a union has read a key.
const reworded = (inner) => ({
  ...like(
    inner,
    types.withMessage(inner.codec, () => 'No.'),
  ),
  paths: (json, all) => inner.paths(json, all && 'named'),
})

// The class of a stock codec, with a check of its own.
const lookAlike = (inner) => {
  const { name, is, validate, encode, props } = inner.codec
  const isBad = (value) => value?.b === 0
  const picky = (value, context) => (isBad(value) ? t.failure(value, context) : validate(value, context))
  const Class = inner.codec.constructor
  return props
    ? like(inner, new Class(`Like<${name}>`, (value) => is(value) && !isBad(value), picky, encode, props))
    : inner
}

const tupleOf = (items) =>
  model(t.tuple(items.map(({ codec }) => codec)), fc.tuple(...items.map(({ values }) => values)), (json, all) =>
    items.slice(0, json.length).flatMap((item, index) => below(index, item, json, all)),
  )

const chainOf = (link) => {
  const codec = t.recursion(`Chain<${link.codec.name}>`, () => t.intersection([link.codec, t.partial({ next: codec })]))
  const paths = (json, all) => [...link.paths(json, all), ...(json.next ? below('next', { paths }, json, all) : [])]
  return model(codec, merged(link.values, fc.record({ next: link.values }, { requiredKeys: [] })), paths)
}

const several = (item) => fc.array(item, { minLength: 2, maxLength: 3 })

function grammar(tie) {
  const inner = tie('any')
  const fields = fc.dictionary(fc.constantFrom('a', 'b', 'c'), inner, { minKeys: 1, maxKeys: 2, noNullPrototype: true })
  const object = fc
    .tuple(fc.constantFrom(t.type, t.type, t.partial, t.strict), fields)
    .map((parts) => objectOf(...parts))
  const tagged = several(fields).map((all) =>
    unionOf(all.map((one, kind) => objectOf(t.type, { ...one, kind: among(t.literal(kind), kind) }))),
  )
  const flat = fc.dictionary(fc.constantFrom('a', 'b', 'c'), fc.constantFrom(LEAVES[0], LEAVES[1], LEAVES[9]), {
    minKeys: 1,
    maxKeys: 2,
  })
  const stage = flat.map((one) => objectOf(t.type, one))
  // The predicate looks at a key that the codec may or may not declare.
  const picky = object.map((one) =>
    like(
      one,
      t.brand(one.codec, ({ c }) => c !== 0, `Picky<${one.codec.name}>`),
    ),
  )
  const record = tie('record')
  return {
    record: fc.oneof(
      { maxDepth: 2, depthIdentifier: 'codec' },
      stage,
      { weight: 4, arbitrary: object },
      tagged,
      several(record).map(unionOf),
      several(record).map((members) => jointly(members)),
      picky,
      object.map(lookAlike),
      object.map(chainOf),
      record.map((one) => like(one, t.readonly(one.codec))),
      record.map(reworded),
      record.map((one) => like(one, types.fromNewtype(one.codec))),
      record.map(declared),
      fc.tuple(stage, stage).map(([first, second]) => jointly([first, second], first.codec.pipe(second.codec))),
    ),
    any: fc.oneof(
      { maxDepth: 3, depthIdentifier: 'codec' },
      { weight: 4, arbitrary: fc.constantFrom(...LEAVES) },
      { weight: 4, arbitrary: record },
      { weight: 2, arbitrary: record.map(optionOf) },
      fc
        .tuple(fc.constantFrom(t.array, types.nonEmptyArray), inner)
        .map(([make, item]) =>
          model(make(item.codec), fc.array(item.values, { minLength: 1, maxLength: 2 }), each(item)),
        ),
      inner.map((item) =>
        model(t.record(t.string, item.codec), fc.dictionary(fc.constantFrom('a', 'k'), item.values), each(item)),
      ),
      several(inner).map(unionOf),
      several(inner).map(tupleOf),
    ),
  }
}

/** A model with one value for it, as JSON. */
export const samples = fc
  .oneof(fc.letrec(grammar).any, fc.letrec(grammar).record, fc.letrec(grammar).record.map(optionOf))
  .chain((one) =>
    one.values.map((value) => ({
      ...one,
      json: JSON.parse(JSON.stringify(value ?? null)),
      [fc.toStringMethod]: () => `${one.codec.name} with ${JSON.stringify(value)}`,
    })),
  )
