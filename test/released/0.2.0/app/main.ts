// Uses what 0.2.0 adds, and prints the answers as JSON.
import type { HttpHandler } from '@azure/functions'
import * as fp from 'azure-functions-fp'
import { annotate } from 'azure-functions-fp/openapi'
import { invoke, invokeTrigger, startIssuer } from 'azure-functions-fp/testing'
import type { InvokeOptions } from 'azure-functions-fp/testing'
import * as t from 'io-ts'

const answers: Record<string, unknown> = {}

// An error's wording may change. Its status and code may not.
async function record(name: string, pipeline: HttpHandler, request?: InvokeOptions): Promise<void> {
  const response = await invoke(pipeline, request)
  const body = JSON.parse(await response.text()) as { code?: string }
  answers[name] = [response.status, response.ok ? body : body.code]
}

async function callers(): Promise<void> {
  const { issuer, audience, sign, close } = await startIssuer()
  const auth = { issuer, audience, idClaim: 'email' }
  const stack = fp.flow(fp.withAuth(auth), fp.withCsrfProtection({ trustedOrigins: ['https://shop-*.example.com'] }))
  const handler: fp.Handler<fp.ContextOf<typeof stack>> = ({ user }) => fp.right(fp.ok({ id: user.id }))
  const me = fp.pipe(handler, stack)
  const authorization = `Bearer ${await sign({ email: 'ada@example.com' })}`
  await fp.prefetchKeys(auth)
  for (const origin of ['https://shop-1.example.com', 'https://other.example.com']) {
    await record(`from ${origin}`, me, { method: 'POST', headers: { authorization, origin } })
  }
  await close()
}

async function input(): Promise<void> {
  const Search = t.type({ ids: t.array(t.number), where: t.type({ city: t.string }), open: t.boolean })
  const search = fp.pipe(({ query }) => fp.right(fp.ok({ ...query, count: query.ids.length })), fp.withQuery(Search))
  await record('nested query', search, { url: 'http://localhost/api/search?ids=4,5&where[city]=Delft&open=on' })

  const Fields = t.type({ cents: t.number })
  const Money = annotate(
    new t.Type('Money', Fields.is, (value, context) => Fields.validate(value, context), t.identity),
    { schema: Fields },
  )
  const pay = fp.pipe(({ body }) => {
    if (body.cents < 0) throw fp.conflict()
    return fp.right(fp.ok(body))
  }, fp.withValidation(Money))
  await record('declared codec', pay, { json: { cents: 5, extra: 1 } })
  await record('thrown error', pay, { json: { cents: -5 } })
}

async function batches(): Promise<void> {
  const Reading = t.type({ vin: t.string })
  const vins = fp.pipe(
    ({ message }) => fp.right(message.vin),
    fp.withMessage(Reading),
    fp.withBatch({ concurrency: 2 }),
  )
  answers.batch = (await invokeTrigger(vins, { payload: [{ vin: 'a' }, { vin: 'b' }] })).result
  answers['batch with a bad element'] = (await invokeTrigger(vins, { payload: [{ vin: 'a' }, {}] })).succeeded
}

void callers()
  .then(input)
  .then(batches)
  .then(() => console.log(JSON.stringify(answers)))
