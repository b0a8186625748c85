const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/
// RFC 6749's scope-token, which is also safe inside the quotes of WWW-Authenticate.
const SCOPE = /^[\x21\x23-\x5b\x5d-\x7e]+$/

/** Refuses a missing or blank setting by name, since an unset app setting is `undefined` or empty. */
export function requireSetting(owner: string, name: string, value: unknown): string {
  if (value === undefined || value === null || (typeof value === 'string' && value.trim() === '')) {
    throw new TypeError(
      `${owner}: ${name} is ${typeof value === 'string' ? 'empty' : value}. Is an app setting missing?`,
    )
  }
  if (typeof value !== 'string') throw new TypeError(`${owner}: ${name} must be a string.`)
  if (value !== value.trim()) throw new TypeError(`${owner}: ${name} starts or ends with white space. Remove it.`)
  return value
}

/** One setting or a list of at least one, as a new list. */
export function requireSettings(owner: string, name: string, value: unknown): string[] {
  if (!Array.isArray(value)) return [requireSetting(owner, name, value)]
  if (value.length === 0) throw new TypeError(`${owner}: ${name} is an empty list. Is an app setting missing?`)
  return Array.from(value, (entry, index) => requireSetting(owner, `${name}[${index}]`, entry))
}

export function requireNames(owner: string, what: string, names: readonly unknown[]): string[] {
  if (names.length === 0) throw new TypeError(`${owner}: name at least one ${what}.`)
  if (names.some(Array.isArray)) throw new TypeError(`${owner}: give each ${what} as an argument: ${owner}(...list).`)
  return requireSettings(owner, what, names.length === 1 ? names[0] : names)
}

export function requireScopes(owner: string, names: readonly unknown[]): string[] {
  const scopes = requireNames(owner, 'scope', names)
  if (scopes.every((scope) => SCOPE.test(scope))) return scopes
  throw new TypeError(`${owner}: a scope is printable ASCII without spaces, quotes or backslashes. Name each apart.`)
}

/** Refuses an address from which keys could be swapped on the way. */
export function requireSecureUrl(owner: string, name: string, value: unknown): URL {
  const url = toSecureUrl(requireSetting(owner, name, value))
  if (!url) throw new TypeError(`${owner}: ${name} must be an https URL without credentials (http only on loopback).`)
  return url
}

export function toSecureUrl(text: unknown): URL | undefined {
  if (typeof text !== 'string' || !URL.canParse(text)) return undefined
  const url = new URL(text)
  const isSecure = url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url))
  return isSecure && url.username === '' && url.password === '' ? url : undefined
}

/** An address in the discovery document at `source`. Only a document on loopback may point to loopback. */
export function endpointIn(metadata: Readonly<Record<string, unknown>>, name: string, source: URL): URL {
  const url = toSecureUrl(metadata[name])
  if (!url || (isLoopback(url) && !isLoopback(source))) throw new Error(`${source.href} has no https ${name}.`)
  return url
}

export function isLoopback(url: URL): boolean {
  return LOOPBACK.test(url.hostname)
}
