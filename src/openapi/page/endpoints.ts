import { fetchJson } from '../../auth/keys/fetch-json.js'
import { endpointIn, toSecureUrl } from '../../auth/settings.js'

/** Where an issuer signs people in, and where it redeems their codes. */
export interface Endpoints {
  readonly authorizationUrl: string
  readonly tokenUrl: string
}

const TIMEOUT_MS = 5000

/** Reads each discovery document once, or again if that failed. `parameters` go in the authorization request. */
export function endpointFinder(parameters: Readonly<Record<string, string>>): (url: string) => Promise<Endpoints> {
  const found = new Map<string, Promise<Endpoints>>()
  return (url) => {
    const endpoints = found.get(url) ?? discover(url, parameters)
    found.set(url, endpoints)
    endpoints.catch(() => found.delete(url))
    return endpoints
  }
}

async function discover(address: string, parameters: Readonly<Record<string, string>>): Promise<Endpoints> {
  const url = toSecureUrl(address)
  if (!url) throw new Error('A discovery URL is not an https URL.')
  const metadata = await fetchJson(url, AbortSignal.timeout(TIMEOUT_MS))
  const authorization = endpointIn(metadata, 'authorization_endpoint', url)
  // In a fragment, the code reaches neither the host's logs nor the host, to which `code` is a function key.
  const modes = metadata.response_modes_supported
  if (Array.isArray(modes) && modes.includes('fragment')) authorization.searchParams.set('response_mode', 'fragment')
  for (const [name, value] of Object.entries(parameters)) authorization.searchParams.set(name, value)
  return { authorizationUrl: authorization.href, tokenUrl: endpointIn(metadata, 'token_endpoint', url).href }
}
