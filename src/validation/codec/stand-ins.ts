// io-ts takes a union's member to its end even when it has failed, and remembers nothing. That costs an error for each
// element, and time exponential in the depth. Its only seam is that it looks up a part's functions at each call. So for
// the length of one synchronous job, the costly parts of a codec answer from what is known.
import { MAX_ERRORS } from '../issues.js'
import { isComposite } from '../values.js'
import type { CodecView, ContextEntry, Validation } from './codec-view.js'
import { fork } from './run.js'
import type { Job, Method, Mode, Run, StandIn } from './run.js'

/** Does a job, and leaves the codecs as they were. */
export function doJob<A>(job: Job, mode: Mode, work: (run: Run) => A): A {
  try {
    return work(fork({ job }, mode))
  } finally {
    if (job.standIns) for (const all of Object.values(job.standIns)) for (const { restore } of all.values()) restore!()
  }
}

export function standInFor(codec: CodecView, method: Method, job: Job): StandIn {
  job.standIns ??= { validate: new Map(), is: new Map(), encode: new Map() }
  const all = job.standIns[method]
  return all.get(codec) ?? all.set(codec, install(codec, method, job)).get(codec)!
}

function install(codec: CodecView, method: Method, job: Job): StandIn {
  const original = codec[method] as (value: unknown, context?: readonly ContextEntry[]) => unknown
  const isValidate = method === 'validate'
  const standIn: StandIn = { answers: new Map(), queue: [] }
  const { answers, queue } = standIn
  let next = 0

  const answer: typeof original = (value, context) => {
    // A codec that was built meanwhile may have kept this function. And whoever asks the part itself wants its errors.
    const isDirect = isValidate && !context?.[1] && (context?.[0]?.type ?? codec) === codec
    if (isDirect || !standIn.restore) return original.call(codec, value, context)
    if (next < queue.length && Object.is(queue[next]![0], value)) return queue[next++]![1]
    const isRefused =
      isComposite(value) && (standIn.refuses?.(value) || answers.get(job.origins?.get(value) ?? value) === false)
    const known = isRefused ? false : answers.get(value)
    if (known === false) return isValidate && { _tag: 'Left', left: [{ value, context }] }
    if (known !== undefined) return known
    const result = original.call(codec, value, context) as Validation
    const isLeft = isValidate && result._tag === 'Left'
    if (isComposite(value)) answers.set(value, !isLeft && result)
    return isLeft ? { ...result, left: result.left.slice(0, MAX_ERRORS + 1) } : result
  }
  standIn.restore = () => {
    Reflect.set(codec, method, original)
    standIn.restore = undefined
    answers.clear()
    queue.length = 0
  }
  Reflect.set(codec, method, answer)
  return standIn
}
