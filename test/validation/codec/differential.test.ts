import fc from 'fast-check'
import { expect, test } from 'vitest'
import { ok, pipe, right, withResponse } from 'azure-functions-fp'
import { invoke } from 'azure-functions-fp/testing'
import { sendJson } from '../../support/validation.js'
import { pathsIn, samples } from './generated-codecs.js'

const RUNS = { numRuns: Number(process.env.CODEC_RUNS ?? 400) }
const wire = (value) => JSON.parse(JSON.stringify(value))

/** Checks that `given` is `whole`, less only keys that are not declared, and with none that no matching member declares. */
function expectStripped(given, whole, { paths, json, source }, written = (value) => value) {
  if (typeof whole === 'object' && whole) expect(whole).toMatchObject(given)
  else expect(given).toBe(whole)
  const [kept, offered] = [given, whole].map((value) => pathsIn(wire(written(value) ?? null)))
  const sent = pathsIn(json)
  const [least, most] = [
    paths(json, false),
    source === undefined ? paths(json, true) : [...paths(json, 'sent'), ...paths(source, true)],
  ]
  expect(offered.filter((path) => least.includes(path) && !kept.includes(path))).toEqual([])
  expect(kept.filter((path) => sent.includes(path) && !most.includes(path))).toEqual([])
  return kept.length < offered.length
}

// An option is on the wire what it holds.
const unwrapped = (value) =>
  JSON.parse(
    JSON.stringify(value ?? null, (_key, one) =>
      one?._tag === 'Some' ? one.value : one?._tag === 'None' ? null : one,
    ),
  )

test('a request is accepted when decode accepts it, and gives what decode gives, less undeclared keys', async () => {
  const seen = { refused: 0, stripped: 0 }
  const property = fc.asyncProperty(samples, async (sample) => {
    const decoded = sample.codec.decode(sample.json)
    const [kept, stripped] = [
      await sendJson(sample.codec, sample.json, { unknownKeys: 'keep' }),
      await sendJson(sample.codec, sample.json),
    ]
    expect([kept.status, stripped.status]).toEqual(decoded._tag === 'Right' ? [204, 204] : [400, 400])
    if (decoded._tag === 'Left') return void seen.refused++
    expect(kept.body).toEqual(decoded.right)
    if (expectStripped(stripped.body, decoded.right, sample, unwrapped)) seen.stripped++
  })
  await fc.assert(property, RUNS)
  expect(Math.min(seen.refused, seen.stripped)).toBeGreaterThan(RUNS.numRuns / 10)
})

test('a response is what encode gives, less undeclared keys', async () => {
  let stripped = 0
  const property = fc.asyncProperty(samples, async (sample) => {
    const { codec } = sample
    const decoded = codec.decode(sample.json)
    // io-ts's intersections can give what is not of their own type, and write what they do not read.
    if (decoded._tag === 'Left' || !codec.is(decoded.right)) return
    const json = wire(codec.encode(decoded.right) ?? null)
    if (JSON.stringify(codec.decode(json)) !== JSON.stringify(decoded) || decoded.right === undefined) return
    const response = await invoke(pipe(() => right(ok(decoded.right)), withResponse(codec)))
    expect(response.status).toBe(200)
    // The member that decoded the value matches it too, though another may encode it.
    if (expectStripped(await response.json(), json, { ...sample, json, source: sample.json })) stripped++
  })
  await fc.assert(property, RUNS)
  expect(stripped).toBeGreaterThan(RUNS.numRuns / 10)
})
